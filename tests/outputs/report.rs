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
    result["paper_form"] = json!({ name: [[7]] });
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

fn titles(page: &str) -> Vec<&str> {
    page.split("<title>").skip(2).map(|rest| rest.split_once("</title>").unwrap().0).collect()
}

#[test]
fn a_slow_filter_sampled_fast_is_shown_in_seconds_over_its_time_constants() {
    // The filter's pole 0.9999 has a time constant of 10,000 samples, which is one second.
    let plant = json!({ "A": "diag([0.9999 0.999])", "B": "[1 0; 1 0]", "C": "[1 0]", "D": "[0 1]" });
    let filter = json!({ "A": 0.9999, "B": 1e-4, "C": [[1], [0]] });
    let problem = json!({ "method": "robust-variance", "sample_time": 1e-4, "plant": plant });
    let folder = Folder::with_result(&json!({ "filter": filter, "problem": problem }));
    let (page, _) = folder.dfilt("report filter.json --plots plots", 0);
    assert_eq!(plots(&folder), ["error-2.svg", "error.svg", "gain.svg", "poles.svg", "signal-1.svg", "signal-2.svg"]);
    for words in ["time constant is 1 s", "One sample in 200 ", "from a wrong state", "5000 Hz", "ln z / T"] {
        assert!(page.contains(words), "{words}");
    }
    assert!(!page.contains("rad/sample"));
    // The second state is not estimated, so its error has the variance 1 / (1 − 0.999²).
    assert!(page.contains("σ, which reaches 22.4."));
}

#[test]
fn every_plot_has_a_title_of_its_own_and_the_nominal_filter_its_own_worst_case() {
    let mut result = predictor("theta");
    let other = json!({ "name": "phi", "range": [-0.01, 0.01], "C": 1 });
    result["problem"]["parameter"].as_array_mut().unwrap().push(other);
    let (page, _) = Folder::with_result(&result).dfilt("report filter.json", 0);
    let titles = titles(&page);
    assert!(titles.len() == 6 && (1..6).all(|i| !titles[..i].contains(&titles[i])), "{titles:?}");
    // With so faint a sensor it does next to nothing, which leaves 1 / (1 − 0.6²) = 1.5625 at theta = 0.1.
    let (_, rest) = page.split_once("Its own worst case is ").unwrap();
    let (value, place) = rest.split_once(' ').unwrap();
    assert!((1.54..1.5625).contains(&value.parse::<f64>().unwrap()) && place.starts_with("at theta = 0.1"), "{value}");
}

#[test]
fn a_paper_form_that_repeats_the_filter_is_left_out() {
    let mut result = lag();
    result["worst_case"] = json!({ "value": 1.0 });
    for (b_f, is_shown) in [(2, false), (4, true)] {
        result["paper_form"] = json!({ "E_f": [[1]], "A_f": [[-2]], "B_f": [[b_f]], "C_f": [[1]] });
        let (page, _) = Folder::with_result(&result).dfilt("report filter.json", 0);
        assert_eq!(page.contains("<b>A_f</b>"), is_shown);
    }
}

#[test]
fn a_2d_page_explains_its_second_level_and_calls_nothing_proven() {
    let folder = Folder::new();
    folder.write("plant.toml", include_str!("../../problems/heat-exchanger.toml"));
    let (_, summary) = folder.dfilt("design plant.toml -o filter.json", 0);
    let (page, verdict) = folder.dfilt("report filter.json", 0);
    assert!(page.contains("only sufficient") && page.contains("numerical") && !page.contains("<b>gamma</b>"));
    assert_eq!(page.matches("<b>K</b>").count(), 1);
    assert!([page, summary, verdict].iter().all(|text| !text.to_lowercase().contains("proven")));
}

#[test]
fn a_sampled_problem_that_states_a_measure_is_shown_by_its_names_and_in_its_units() {
    let folder = Folder::new();
    let problem = r#"
        measure = "variance"
        time = "continuous"
        sample_time = 0.001
        plant = { states = ["level"], A = 0, B = 1, Bu = 1, C = 1 }
        noise = { Q = 4, R = 1000 }
    "#;
    folder.write("plant.toml", problem);
    folder.dfilt("design plant.toml -o filter.json", 0);
    let (page, _) = folder.dfilt("report filter.json", 0);
    // The sensor noise has the intensity R T = 1, so the gain is 2 and the variance all but 2.
    for words in ["Error in level", "σ, which reaches 1.41.", "time constant is 0.5 s", "RMS error", "<h2>Noise</h2>"]
    {
        assert!(page.contains(words), "{words}");
    }
}
