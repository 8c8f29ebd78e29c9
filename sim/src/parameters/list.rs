//! The one list of parameters.
//!
//! Keys leave defaults out, so a parameter added here changes no stored key, while a changed default changes
//! what stored keys mean and must raise the model version.

use std::sync::Arc;

use super::draws::Draws;
use super::field::Field;
use super::spec::Preset::{Name, Number, Unset};
use super::{Admission, Beam, Clouds, Environment, Kind, Section, Spec, Value};
use crate::users::RATE_RANGE_MBPS;
use crate::{MAX_USERS, Position, UserList};

macro_rules! parameters {
    ($($section:ident { $(
        $name:ident: $type:ty = $default:expr, $kind:expr, $label:literal, $unit:literal, $description:literal;
    )* })*) => {
        /// A parameter's place in the list.
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy, PartialEq)]
        pub(super) enum Key {
            $($($name,)*)*
        }

        pub(super) const COUNT: usize = [$($(Key::$name,)*)*].len();

        static SPECS: [Spec; COUNT] = [$($(Spec {
            name: stringify!($name),
            section: Section::$section,
            kind: $kind,
            label: $label,
            unit: $unit,
            description: $description,
            default: $default,
            index: Key::$name as usize,
        },)*)*];

        /// A complete and valid set of parameters, made by [`Parameters::resolve`].
        ///
        /// The fields hold the values in force, derived ones included. They are for reading: to change one,
        /// change the [`Settings`](super::Settings) and resolve again.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct Parameters {
            $($(#[doc = $description] pub $name: $type,)*)*
            pub(crate) user_list: Option<Arc<UserList>>,
            pub(crate) weather: Option<Draws<Parameters>>,
            pub(crate) mbs: Position,
        }

        impl Parameters {
            /// The named values and the defaults, with nothing derived yet.
            pub(super) fn fill(named: &[Option<Value>; COUNT]) -> Parameters {
                Parameters {
                    $($($name: field(named, Key::$name),)*)*
                    user_list: None,
                    weather: None,
                    mbs: Position::default(),
                }
            }

            pub(super) fn field_value(&self, spec: &Spec) -> Option<Value> {
                const GETTERS: [fn(&Parameters) -> Option<Value>; COUNT] =
                    [$($(|parameters| parameters.$name.to_value(),)*)*];
                GETTERS[spec.index](self)
            }
        }
    };
}

/// Every parameter, in the order of the SQL columns.
pub fn specs() -> &'static [Spec] {
    &SPECS
}

impl Key {
    pub(super) fn spec(self) -> &'static Spec {
        &SPECS[self as usize]
    }
}

fn field<T: Field>(named: &[Option<Value>; COUNT], key: Key) -> T {
    match &named[key as usize] {
        Some(value) => T::from_value(Some(value)),
        None => T::from_value(key.spec().default_value().as_ref()),
    }
    .expect("the list declares each field with the type of its kind")
}

const fn real(min: f64, max: f64) -> Kind {
    Kind::Real { min, max }
}

const fn count(min: u64, max: u64) -> Kind {
    Kind::Count { min, max }
}

const RATE: Kind = real(*RATE_RANGE_MBPS.start(), *RATE_RANGE_MBPS.end());
const ALTITUDE: Kind = real(1.0, 50_000.0);

parameters! {
    Scenario {
        delta_km: f64 = Number(5.0), real(0.0, 500.0), "Distance to the MBS", "km",
            "Horizontal distance δ from the origin to the MBS.";
        attenuation_db_km: f64 = Number(1.0), real(0.0, 2000.0), "Attenuation", "dB/km",
            "Atmospheric attenuation γ of the laser.";
        visibility_km: Option<f64> = Unset, real(0.01, 1000.0), "Visibility", "km",
            "Visibility, which gives the attenuation by Kim's model.";
        users: usize = Number(500.0), count(1, MAX_USERS as u64), "Users", "",
            "Number of ground users.";
        area_m: f64 = Number(500.0), real(0.0, 100_000.0), "Side of the area", "m",
            "Side of the square around the origin that holds the users.";
        hotspots: usize = Number(0.0), count(0, 10_000), "Hotspots", "",
            "Number of clusters that the users gather in; 0 spreads them uniformly.";
        hotspot_radius_m: f64 = Number(50.0), real(0.0, 100_000.0), "Hotspot radius", "m",
            "Radius of each cluster's disc.";
        users_file: Option<String> = Unset, Kind::UsersFile, "Users file", "",
            "A file of users, in place of drawn positions.";
        mbs_latitude_deg: Option<f64> = Unset, real(-90.0, 90.0), "MBS latitude", "°",
            "Latitude of the MBS, for a users file in latitude and longitude.";
        mbs_longitude_deg: Option<f64> = Unset, real(-180.0, 180.0), "MBS longitude", "°",
            "Longitude of the MBS, for a users file in latitude and longitude.";
        rate_min_mbps: f64 = Number(0.5), RATE, "Least demand", "Mbit/s",
            "Least rate that a user asks for.";
        rate_max_mbps: f64 = Number(500.0), RATE, "Greatest demand", "Mbit/s",
            "Greatest rate that a user asks for.";
        rate_scale_mbps: f64 = Number(5.0), RATE, "Demand scale", "Mbit/s",
            "Mean of the exponential distribution of rates, before truncation.";
        bandwidth_mhz: f64 = Number(20.0), real(0.001, 1e6), "Access bandwidth", "MHz",
            "Radio bandwidth B that the users share.";
        dbs_power_w: f64 = Number(0.1), real(1e-6, 10_000.0), "Drone transmit power", "W",
            "Radio transmit power of the drone.";
        noise_dbm: f64 = Number(-104.0), real(-200.0, 0.0), "Noise power", "dBm",
            "Noise power at a user, whatever its bandwidth.";
        carrier_ghz: f64 = Number(2.0), real(0.01, 1000.0), "Carrier frequency", "GHz",
            "Carrier frequency of the access link.";
        environment: Option<Environment> = Unset, Kind::Choice(Environment::NAMES), "Environment", "",
            "Surroundings, which give the four line-of-sight parameters.";
        los_alpha: f64 = Number(9.6), real(0.0, 100.0), "Line-of-sight α", "",
            "α of the line-of-sight probability.";
        los_beta: f64 = Number(0.28), real(0.0, 5.0), "Line-of-sight β", "",
            "β of the line-of-sight probability, per degree of elevation.";
        los_loss_db: f64 = Number(1.0), real(0.0, 100.0), "Line-of-sight loss", "dB",
            "Mean loss beyond free space with line of sight.";
        nlos_loss_db: f64 = Number(20.0), real(0.0, 100.0), "Non-line-of-sight loss", "dB",
            "Mean loss beyond free space without line of sight.";
        fso_power_mw: f64 = Number(1.0), real(1e-6, 1e6), "Laser power", "mW",
            "Transmit power of the laser at the MBS.";
        tx_efficiency: f64 = Number(0.9), real(1e-6, 1.0), "Transmitter efficiency", "",
            "Optical efficiency of the laser transmitter.";
        rx_efficiency: f64 = Number(0.7), real(1e-6, 1.0), "Receiver efficiency", "",
            "Optical efficiency of the receiver on the drone.";
        aperture_mm: f64 = Number(42.5), real(0.01, 10_000.0), "Aperture", "mm",
            "Diameter of the receiver's aperture.";
        wavelength_nm: f64 = Number(1550.0), real(200.0, 20_000.0), "Wavelength", "nm",
            "Wavelength of the laser.";
        photons_per_bit: f64 = Number(67_885.0), real(0.01, 1e9), "Receiver sensitivity", "photons/bit",
            "Photons that the receiver needs for one bit.";
        divergence_urad: f64 = Number(25.0), real(0.1, 1e6), "Beam divergence", "µrad",
            "Full divergence angle of the laser beam.";
        mbs_height_m: f64 = Number(20.0), real(0.0, 50_000.0), "MBS height", "m",
            "Height of the laser at the MBS.";
        min_altitude_m: f64 = Number(50.0), ALTITUDE, "Least altitude", "m",
            "Lowest altitude at which the drone may hover.";
        max_altitude_m: f64 = Number(3000.0), ALTITUDE, "Greatest altitude", "m",
            "Highest altitude at which the drone may hover. The default is far above legal ceilings.";
    }
    Solver {
        admission: Admission = Name("ga"), Kind::Choice(Admission::NAMES), "Admission", "",
            "How the five heuristics choose users at a position.";
        ga_population: usize = Number(100.0), count(2, 10_000), "GA population", "",
            "Random solutions n that the genetic algorithm starts from.";
        ga_offspring: usize = Number(100.0), count(1, 10_000), "GA offspring", "",
            "New solutions m in each generation.";
        ga_flips: usize = Number(2.0), count(0, 1000), "GA mutations", "",
            "Users q whose admission is flipped in each new solution.";
        ga_patience: usize = Number(1.0), count(1, 1000), "GA patience", "generations",
            "Generations in a row without gain that end the genetic algorithm.";
        sqp_tolerance: f64 = Number(1e-6), real(1e-12, 1.0), "SQP tolerance", "",
            "Step and constraint violation ν at which placement stops.";
        rescue_block_m: f64 = Number(50.0), real(0.1, 100_000.0), "RESCUE block size", "m",
            "Greatest side of a block in the grid of `rescue`.";
        rescue_ceiling_m: f64 = Number(500.0), ALTITUDE, "RESCUE ceiling", "m",
            "Highest altitude in the grid of `rescue`.";
        optimal_max_boxes: usize = Number(200_000.0), count(1, 10_000_000), "Box limit", "",
            "Boxes that `optimal` may examine before it settles for an open bound.";
    }
    Scenario {
        fog_top_m: Option<f64> = Unset, real(0.0, 50_000.0), "Top of the fog", "m",
            "Height below which the attenuation γ holds. Unset, it holds at every height.";
        clear_attenuation_db_km: f64 = Number(0.2), real(0.0, 2000.0), "Attenuation above the fog", "dB/km",
            "Attenuation above `fog_top_m`, or γ if that is less.";
        beam: Beam = Name("paper"), Kind::Choice(Beam::NAMES), "Beam", "",
            "Model of the light that the aperture catches. Jitter and turbulence need `gaussian`.";
        jitter_urad: f64 = Number(0.0), real(0.0, 1e5), "Pointing jitter", "µrad",
            "Standard deviation σ of the pointing error on each axis.";
        turbulence_cn2: Option<f64> = Unset, real(0.0, 1e-11), "Ground turbulence Cn²", "m^(−2/3)",
            "A in the Hufnagel-Valley profile. The usual HV5/7 has 1.7e-14.";
        fade_probability: f64 = Number(0.01), real(1e-6, 0.5), "Fade probability", "",
            "Share of time p that pointing and scintillation may each exceed their margin.";
        weather_file: Option<String> = Unset, Kind::UsersFile, "Weather file", "",
            "A weather record, from which each seed draws its visibility and cloud ceiling.";
        clouds: Clouds = Name("avoid"), Kind::Choice(Clouds::NAMES), "Clouds", "",
            "Whether the drawn cloud ceiling lowers `max_altitude_m`.";
    }
}
