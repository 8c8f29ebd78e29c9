//! A plan seen from above.

use broadfarm_sim::{Parameters, Population, Position};
use serde_json::{Value, json};

use crate::draw::{
    self, BLACK, BLUE, COLUMN_WIDTH, Frame, Height, MARKER_RADIUS, Marker, Scale, Style, VERMILION, span,
};
use crate::quantity::algorithm_label;
use crate::render::{Anchor, Canvas, Spot};

const SERVED: Style = Style::of_points(BLUE, Marker::Disc);
const UNSERVED: Style = Style::of_points((140, 140, 140), Marker::Ring);
const DRONE: Style = Style::of_points(VERMILION, Marker::Star);
const MBS: Style = Style::of_points(BLACK, Marker::Nabla);

/// The users that are served and not, the drone and the direction of the MBS.
pub struct Map<'a> {
    /// The algorithm, with its options.
    pub label: &'a str,
    pub seed: u64,
    pub parameters: &'a Parameters,
    pub population: &'a Population,
    /// Places in the population, ascending.
    pub admitted: &'a [u32],
    pub drone: Position,
    pub mbs: Position,
}

/// A square of ground.
#[derive(Clone, Copy)]
struct Window {
    middle_m: Spot,
    side_m: f64,
}

impl Window {
    /// With `margin` of the points' extent free on each side.
    fn around(points_m: impl Iterator<Item = Spot> + Clone, margin: f64) -> Window {
        let (west, east) = span(points_m.clone().map(|point| point.0));
        let (south, north) = span(points_m.map(|point| point.1));
        let extent_m = (east - west).max(north - south).max(20.0);
        Window {
            middle_m: (west.midpoint(east), south.midpoint(north)),
            side_m: extent_m * (1.0 + 2.0 * margin),
        }
    }

    fn holds(self, (x_m, y_m): Spot) -> bool {
        (x_m - self.middle_m.0).abs().max((y_m - self.middle_m.1).abs()) <= 0.48 * self.side_m
    }

    /// How far the line from a point inside to `goal_m` gets before the edge.
    fn towards(self, from_m: Spot, goal_m: Spot) -> Spot {
        let (east_m, north_m) = (goal_m.0 - from_m.0, goal_m.1 - from_m.1);
        let to_edge =
            |offset_m: f64, step_m: f64| (0.49 * self.side_m - offset_m * step_m.signum()) / step_m.abs();
        let share =
            to_edge(from_m.0 - self.middle_m.0, east_m).min(to_edge(from_m.1 - self.middle_m.1, north_m));
        if share >= 1.0 { goal_m } else { (from_m.0 + share * east_m, from_m.1 + share * north_m) }
    }

    fn scales(self) -> [Scale; 2] {
        [("x, east (m)", self.middle_m.0), ("y, north (m)", self.middle_m.1)].map(|(title, middle_m)| {
            Scale::linear(
                title.to_owned(),
                (middle_m - self.side_m / 2.0, middle_m + self.side_m / 2.0),
                0.0,
                7.0,
            )
        })
    }
}

impl Map<'_> {
    fn users_m(&self) -> impl Iterator<Item = Spot> + Clone {
        self.population.x_m().iter().copied().zip(self.population.y_m().iter().copied())
    }

    fn drone_m(&self) -> Spot {
        (self.drone.x_m, self.drone.y_m)
    }

    /// The panels, with their headings.
    fn windows(&self) -> Vec<(Window, Option<&'static str>)> {
        let close = Window::around(self.users_m(), 0.05);
        let wide = Window::around(self.users_m().chain([self.drone_m()]), 0.17);
        // A drone far from the users would shrink them to a dot, so they get a panel of their own.
        if wide.side_m > 2.5 * close.side_m {
            vec![(close, Some("The users")), (wide, Some("The users and the drone"))]
        } else {
            vec![(wide, None)]
        }
    }

    /// The served users and the others, each with a label, a style and their places.
    fn groups(&self) -> [(String, Style, Vec<Spot>); 2] {
        [("Served", SERVED, true), ("Not served", UNSERVED, false)].map(|(name, style, is_served)| {
            let is_in = |&(_, user): &(Spot, u32)| self.admitted.binary_search(&user).is_ok() == is_served;
            let places_m: Vec<Spot> =
                self.users_m().zip(0..).filter(is_in).map(|(place_m, _)| place_m).collect();
            (format!("{name} ({})", places_m.len()), style, places_m)
        })
    }

    /// As a share of a usual marker's radius.
    fn user_size(&self) -> f64 {
        (15.0 / (self.population.len() as f64).sqrt()).clamp(0.15, 0.9)
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = vec![format!(
            "{}, seed {}. The drone hovers at {:.0} m, {:.2} km from the MBS over the ground.",
            algorithm_label(self.label),
            self.seed,
            self.drone.altitude_m,
            (self.mbs.x_m - self.drone.x_m).hypot(self.mbs.y_m - self.drone.y_m) / 1e3
        )];
        notes.extend(self.parameters.user_list().and_then(|list| list.origin()).map(|origin| {
            format!(
                "The origin is at latitude {:.5}, longitude {:.5}.",
                origin.latitude_deg, origin.longitude_deg
            )
        }));
        notes
    }

    /// As [`Figure::to_json`](crate::Figure::to_json) describes a figure.
    pub fn to_json(&self) -> String {
        let points = |label: &str, style: Style, size: f64, places_m: &[Spot]| {
            let (x, y): (Vec<f64>, Vec<f64>) = places_m.iter().copied().unzip();
            json!({ "label": label, "style": style.to_json(), "size": size, "x": x, "y": y })
        };
        let (groups, mbs_m) = (self.groups(), (self.mbs.x_m, self.mbs.y_m));
        let panel = |(window, heading): (Window, Option<&str>)| {
            let users = groups.iter().rev();
            let mut content: Vec<Value> = users
                .map(|(label, style, places_m)| points(label, *style, self.user_size(), places_m))
                .collect();
            let mut beam = Value::Null;
            if window.holds(self.drone_m()) {
                let (end_m, reaches) = (window.towards(self.drone_m(), mbs_m), window.holds(mbs_m));
                let caption = if reaches { "MBS" } else { "to MBS" };
                beam =
                    json!({ "from": self.drone_m(), "to": end_m, "caption": caption, "is_arrow": !reaches });
                content.extend(reaches.then(|| points("MBS", MBS, 1.5, &[mbs_m])));
                content.push(points("Drone", DRONE, 2.0, &[self.drone_m()]));
            }
            let [x, y] = window.scales().map(|scale| scale.to_json());
            json!({ "heading": heading, "x": x, "y": y, "marked_x": null, "content": content, "beam": beam })
        };
        let keys = groups.iter().map(|(label, style, _)| (label.as_str(), *style)).chain([("Drone", DRONE)]);
        let key = |(label, style): (&str, Style)| json!({ "label": label, "style": style.to_json() });
        let panels: Vec<Value> = self.windows().into_iter().map(panel).collect();
        let object = json!({
            "kind": "map",
            "title": null,
            "legend": keys.map(key).collect::<Value>(),
            "columns": panels.len(),
            "panels": panels,
            "footnote": self.notes().join(" "),
            "size_in": null,
            "remarks": [],
        });
        object.to_string()
    }

    pub(crate) fn canvas(&self) -> Canvas {
        let (windows, groups) = (self.windows(), self.groups());
        let mut canvas = Canvas::new(COLUMN_WIDTH * windows.len() as f64);
        draw::legend(&mut canvas, &[(&groups[0].0, SERVED), (&groups[1].0, UNSERVED), ("Drone", DRONE)]);
        let (top, radius) = (canvas.height, MARKER_RADIUS * self.user_size());
        for (column, (window, heading)) in windows.into_iter().enumerate() {
            let ([x, y], corner) = (window.scales(), (COLUMN_WIDTH * column as f64, top));
            let frame = Frame::new(corner, COLUMN_WIDTH, Height::Widths(1.0), [&x, &y], heading);
            frame.draw_grid(&mut canvas);
            for (_, style, places_m) in groups.iter().rev() {
                places_m
                    .iter()
                    .for_each(|&(x_m, y_m)| style.draw_marker(&mut canvas, frame.spot(x_m, y_m), radius));
            }
            if window.holds(self.drone_m()) {
                self.draw_link(&mut canvas, &frame, window);
            }
            frame.draw_axes(&mut canvas);
        }
        draw::notes(&mut canvas, &self.notes());
        canvas
    }

    fn draw_link(&self, canvas: &mut Canvas, frame: &Frame, window: Window) {
        let mbs_m = (self.mbs.x_m, self.mbs.y_m);
        let [drone, end] =
            [self.drone_m(), window.towards(self.drone_m(), mbs_m)].map(|(x_m, y_m)| frame.spot(x_m, y_m));
        if window.holds(mbs_m) {
            canvas.line(&[drone, end], BLACK, 1.0, &[5.0, 3.0]);
            MBS.draw_marker(canvas, end, 1.5 * MARKER_RADIUS);
            label_end(canvas, frame, [drone, end], "MBS");
        } else {
            draw_arrow(canvas, frame, drone, end);
        }
        DRONE.draw_marker(canvas, drone, 2.0 * MARKER_RADIUS);
    }
}

fn draw_arrow(canvas: &mut Canvas, frame: &Frame, from: Spot, tip: Spot) {
    let reach = (tip.0 - from.0).hypot(tip.1 - from.1);
    let (right, down) = ((tip.0 - from.0) / reach, (tip.1 - from.1) / reach);
    let at = |along: f64, aside: f64| {
        (from.0 + right * along - down * aside, from.1 + down * along + right * aside)
    };
    canvas.line(&[from, at(reach - 8.0, 0.0)], BLACK, 1.0, &[5.0, 3.0]);
    canvas.polygon(&[at(reach, 0.0), at(reach - 10.0, 4.0), at(reach - 10.0, -4.0)], BLACK, 1.0, None);
    label_end(canvas, frame, [from, at(reach - 5.0, 0.0)], "to MBS");
}

/// Labels the end of a line, inside the frame and clear of the line.
fn label_end(canvas: &mut Canvas, frame: &Frame, [from, end]: [Spot; 2], label: &str) {
    let (half_width, half_height) = (22.0, 5.0);
    let (right, down) = (end.0 - from.0, end.1 - from.1);
    let places = [
        (0.0, -15.0),
        (0.0, 17.0),
        (34.0, 0.0),
        (-34.0, 0.0),
        (50.0, 0.0),
        (-50.0, 0.0),
        (0.0, 30.0),
        (0.0, -30.0),
    ]
    .map(|(across, along): Spot| {
        let x = (end.0 + across).clamp(frame.left + 25.0, frame.left + frame.width - 25.0);
        (x, (end.1 + along).clamp(frame.top + 9.0, frame.top + frame.height - 9.0))
    });
    let is_clear = |(x, y): &Spot| {
        let needed = half_width * down.abs() + half_height * right.abs() + 4.0 * right.hypot(down);
        ((x - end.0) * down - (y - end.1) * right).abs() >= needed
    };
    let (x, y) = places.into_iter().find(is_clear).unwrap_or(places[0]);
    canvas.text((x, y + 4.0), label, 12, Anchor::Middle, BLACK);
}
