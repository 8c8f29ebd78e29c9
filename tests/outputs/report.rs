//! `report`: what the page holds, and that stored text stays text.

use broadfarm_sim::Outcome;

use crate::fixture::{Ending, Folder, serving, sweep};

#[test]
fn the_page_has_every_part_and_no_markup_from_its_data() {
    let folder = Folder::new();
    folder.write("<img src=y>.csv", "x,y\n1,2\n");
    folder.write("other.csv", "x,y\n3,4\n");
    let scenario = "users_file = ['<img src=y>.csv', 'other.csv'] # </pre><script>alert(1)</script>";
    folder.store(&sweep("mine", "4", &["broad", "optimal"], scenario), |_, algorithm, seed| {
        match (algorithm, seed) {
            ("broad", 3) => Ending::Failed,
            ("broad", _) => serving(10 + seed),
            _ => Ending::Done(Outcome {
                satisfied: 15 + seed,
                upper_bound: Some(17 + seed),
                ..Outcome::default()
            }),
        }
    });
    folder.store(&sweep("waiting", "4", &["star"], ""), |_, _, _| Ending::Pending);
    assert_eq!(folder.ok(&["report", "--out", "pages/all.html"]), "pages/all.html\n");
    let page = folder.read("pages/all.html");
    assert_eq!(page.matches("<svg").count(), 6);
    for text in [
        "<td>11.00 ± 2.48</td>",
        "<td><b>−5.00 ± 0.00</b></td>",
        "<td>7.00 ± 0.00</td>",
        "Incomplete sweep: 14 of 16 trials, 2 failed.",
        "Incomplete sweep: 0 of 4 trials.",
        "=1+1 &lt;/script&gt;&lt;img src=x&gt;",
        "broadfarm solve --algorithm broad --seed 3",
        "&lt;/pre&gt;&lt;script&gt;",
        "broad@1, optimal@1",
        "divergence_urad=25",
        "f2c863cb01af6905bf817e5fb5989ab7239fe88cd81c4e11246acd573197e900",
    ] {
        assert!(page.contains(text), "{text}");
    }
    for markup in ["<script", "<img", "<link", "url(", "\u{1b}"] {
        assert!(!page.contains(markup), "{markup}");
    }
    folder.refuses(&["report", "--out", "broadfarm.db"], "not overwritten");
    folder.refuses(&["report", "main"], "no sweep is named");
    assert!(!folder.path("report.html").exists());
}
