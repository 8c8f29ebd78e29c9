//! The page in Chromium, on a coordinator whose sweep is running.

use rustix::process::Signal;

use crate::chromium::Chromium;
use crate::support::{Lab, Process, skip, wait_until};
use crate::{Dashboard, lab};

const MARKUP: &str = "<img src=x onerror=alert(1)>";

fn coordinator(lab: &Lab) -> Process {
    let mut coordinator = lab.spawn("coordinator --listen 127.0.0.1:0");
    coordinator.wait_for_log("coordinator ready");
    coordinator
}

fn choose(page: &mut Chromium, menu: &str, value: &str) {
    let selector = format!("[name='{menu}'] [value='{value}']");
    wait_until(&format!("there is {selector}"), || {
        page.evaluate(&format!("$({selector:?}) !== null")) == true
    });
    page.evaluate(&format!(
        "const menu = $(\"[name='{menu}']\"); menu.value = '{value}'; menu.dispatchEvent(new Event('change'))"
    ));
}

#[test]
fn the_page_follows_a_sweep_and_outlasts_its_coordinator() {
    let lab = lab();
    let mut first = coordinator(&lab);
    let dashboard = Dashboard::start(&lab, "--access client.access");
    let Some(mut page) = Chromium::open(&dashboard.url, &lab.path("")) else {
        return skip("`chromium` is not installed");
    };
    page.wait_for_text("#sweeps", "None yet");

    // `tuned` fails at seed 99 below 100 m, and nobody offers `absent`, so the sweep goes on running.
    let sweep = "name = 's'\nseeds = { first = 98, count = 3 }\nalgorithms = ['tuned', 'absent']\nscenario.users = [5, 6]";
    lab.write("s.toml", format!("{sweep}\n[algorithm.tuned]\nheight_m = [60, 200]\nnote = '{MARKUP}'"));
    lab.ok("submit s.toml --access client.access");
    page.wait_for_text("#sweeps", "Waiting for a worker.");
    page.wait_for_text("#chart", "No values");
    let _worker = lab.spawn(&format!("worker --access worker.access --threads 1 --name '{MARKUP}'"));
    page.wait_for_text("#sweeps", "10 of 18 trials · 2 failed");
    page.wait_for_text("#sweeps", "offers absent");
    page.wait_for_text("#workers", MARKUP);
    page.wait_for_text("#failures summary", "lift");
    page.wait_for_text("#legend", MARKUP);
    page.wait_for_text("#chart", "Satisfied users");

    choose(&mut page, "result", "lift");
    page.wait_for_text("#chart", "lift");
    choose(&mut page, "x", "tuned.height_m");
    page.wait_for_text("#chart", "tuned.height_m");
    page.hover("#chart circle:last-of-type");
    page.wait_for_text("#hover", "299 ± 2.5 (n = 3)");
    page.evaluate("$('#legend input').click()");
    page.wait_for_text("#chart", "Choose an algorithm");
    page.evaluate("$('#legend input').click()");

    page.evaluate(&format!(
        "$('#sql').value = `SELECT '{MARKUP}' AS \"<i>\", count(*) AS n FROM trials`; $('#run').click()"
    ));
    page.wait_for_text("#rows", &format!("<i>n{MARKUP}10"));
    page.evaluate("$('#download').click()");
    let expected = format!("<i>,n\n{MARKUP},10\n");
    wait_until("the CSV is saved", || {
        std::fs::read_to_string(lab.path("query.csv")).is_ok_and(|saved| saved == expected)
    });
    assert_eq!(page.evaluate("document.querySelectorAll('img').length"), 0);
    page.resize(360);
    wait_until("the page fits a phone", || {
        page.evaluate("document.documentElement.scrollWidth <= innerWidth") == true
    });
    page.evaluate("$('#sql').value = 'SELECT nothing_such'; $('#run').click()");
    page.wait_for_text("#query-note", "no such column");

    first.signal(Signal::TERM);
    first.wait();
    page.wait_for_text("#lost", "Lost the source");
    let _second = coordinator(&lab);
    lab.ok("pause s --access client.access");
    page.wait_for_text("#sweeps", "paused");
    assert_eq!(page.evaluate("$('#lost').hidden"), true);
}
