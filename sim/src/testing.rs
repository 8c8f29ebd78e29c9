//! Scenarios for the unit tests.

use crate::random::{Purpose, Stream};
use crate::{Parameters, Settings};

pub fn parameters(key: &str) -> Parameters {
    Parameters::resolve(&Settings::from_key(key).unwrap(), None).unwrap()
}

/// The key of a small scenario, in which the surroundings, the crowd, the links and the limits vary with `seed`.
pub fn varied_scenario(seed: u64) -> String {
    const OPTIONS: [&[&str]; 6] = [
        &["users=3", "users=12", "users=40", "users=70"],
        &[
            "",
            "environment=suburban",
            "environment=urban",
            "environment=dense-urban",
            "environment=high-rise",
            "los_beta=2",
        ],
        &[
            "",
            "area_m=3000",
            "hotspots=2 area_m=2000",
            "hotspots=4 hotspot_radius_m=0",
            "rate_max_mbps=0.5 area_m=900",
        ],
        &[
            "delta_km=0",
            "delta_km=5",
            "delta_km=16",
            "delta_km=19",
            "visibility_km=1.2",
            "delta_km=0.4 fso_power_mw=2e-5",
        ],
        &["bandwidth_mhz=0.4", "bandwidth_mhz=2", "bandwidth_mhz=20 dbs_power_w=1e-4"],
        &[
            "",
            "max_altitude_m=120",
            "min_altitude_m=200 max_altitude_m=200",
            "min_altitude_m=5 mbs_height_m=80",
        ],
    ];
    let mut stream = Stream::new(seed, Purpose::Hotspots);
    OPTIONS.map(|options| options[stream.below(options.len())]).join(" ")
}
