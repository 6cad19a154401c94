use serde_json::json;

use crate::{Folder, lag, planar, predictor};

fn plots(folder: &Folder) -> Vec<String> {
    let names = std::fs::read_dir(folder.path("plots")).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<String> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_report_stands_alone_and_is_the_same_each_time() {
    let folder = Folder::with_result(&predictor("theta"));
    folder.dfilt("report filter.json -o report.html --plots plots", 0);
    let page = folder.read("report.html");
    assert_eq!(plots(&folder), ["error.svg", "gain.svg", "parameter-1.svg", "poles.svg", "signal-1.svg"]);
    assert!(plots(&folder).iter().all(|name| page.contains(&folder.read(&format!("plots/{name}")))));
    assert!(page.contains("class=\"verdict pass\"") && page.contains(">nominal filter<") && page.contains("γ = 10<"));
    assert!(["src=", "href=", "url(", "<script", "NaN"].iter().all(|foreign| !page.contains(foreign)));
    assert_eq!(folder.dfilt("report filter.json", 0).0, page);
}

#[test]
fn stored_figures_do_not_decide_the_verdict() {
    // The error is [s, −2 (s + 1)] / ((s + 1)(s + 2)), whose gain peaks at 1 at the frequency 0.
    let mut result = lag();
    result["gamma"] = json!(0.9);
    result["worst_case"] = json!({ "value": 0.123456 });
    let (page, _) = Folder::with_result(&result).dfilt("report filter.json", 1);
    assert!(page.contains("class=\"verdict fail\"") && !page.contains("0.123456"));
    assert!(page.contains("<dt>Worst case found</dt><dd>1 at "), "{page}");
}

#[test]
fn an_unstable_filter_still_gets_a_page() {
    let mut result = lag();
    result["filter"]["A"] = json!(2);
    let (page, _) = Folder::with_result(&result).dfilt("report filter.json", 1);
    assert!(page.contains("the error is unbounded") && page.contains("id=\"poles\""));
}

#[test]
fn text_from_the_result_stays_text() {
    let name = "<i>\"a\" & b</i>";
    let mut result = predictor(name);
    result["worst_case"] = json!({ "value": 1.0 });
    result["warnings"] = json!([format!("beware {name}")]);
    result["paper_form"] = json!({ name: [[1]] });
    let folder = Folder::new();
    folder.write("a&b.json", result.to_string());
    let (page, _) = folder.dfilt("report a&b.json --plots plots", 0);
    let escaped = "&lt;i&gt;&quot;a&quot; &amp; b&lt;/i&gt;";
    assert!(!page.contains("<i>") && page.contains("<h1>a&amp;b.json"));
    assert!(page.contains(&format!("beware {escaped}")) && page.contains(&format!("<b>{escaped}</b>")));
    assert!(folder.read("plots/parameter-1.svg").contains(escaped));
}

#[test]
fn a_2d_filter_gets_its_frequency_surface() {
    let folder = Folder::with_result(&planar());
    folder.dfilt("report filter.json -o report.html --plots plots", 0);
    assert_eq!(plots(&folder), ["error.svg", "gain.svg", "signal-1.svg", "surface.svg"]);
}

#[test]
fn without_a_state_space_form_of_the_plant_only_the_error_is_simulated() {
    // x2 = −w and x1 = dx2/dt, so the first measurement is the derivative of the disturbance.
    let plant = json!({ "E": "[0 1; 0 0]", "A": "eye(2)", "B": "[0; 1]", "C": "eye(2)", "L": "[0 1]" });
    let result = json!({ "filter": { "D": [[0, 0.5]] }, "problem": { "method": "unbiased", "plant": plant } });
    let folder = Folder::with_result(&result);
    let (page, _) = folder.dfilt("report filter.json --plots plots", 0);
    assert_eq!(plots(&folder), ["error.svg", "gain.svg"]);
    assert!(page.contains("Only the error is simulated") && page.contains("<dd>0.5 at "), "{page}");
}

#[test]
fn a_nominal_filter_that_cannot_be_designed_is_left_out() {
    let mut result = predictor("theta");
    result["problem"]["parameter"][0]["range"] = json!([0, 2]);
    let (page, _) = Folder::with_result(&result).dfilt("report filter.json", 1);
    assert!(page.contains("since its design failed") && page.contains(">this filter<"));
    assert!(!page.contains(">nominal filter<"));
}
