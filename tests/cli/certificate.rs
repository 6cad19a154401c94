//! Saved certificates, and what happens to them on the way.

use std::fs;

use super::{Folder, number};

fn certified(folder: &Folder, problem: &str) -> serde_json::Value {
    folder.run(&format!("design {problem} -o result.json --certificate result.proof"), 0).says(&["a proven bound"]);
    serde_json::from_str(&folder.read("result.json")).unwrap()
}

#[test]
fn a_certificate_proves_its_own_claim_and_no_false_one() {
    let folder = Folder::new();
    let result = certified(&folder, "paper.toml");
    assert_eq!(result["proof"], "rigorous");
    assert_eq!(folder.run("verify result.json --certificate result.proof --json", 0).json()["proof"], "rigorous");
    let too_low = 0.9999 * number(&result["worst_case"]["value"]);
    folder.run(&format!("verify result.json --certificate result.proof --gamma {too_low}"), 3);
    folder.run("verify result.json --certificate result.proof --problem paper.toml --set alpha=3", 3);
}

#[test]
fn no_damage_to_a_certificate_proves_a_level_below_the_worst_case() {
    let (folder, rng) = (Folder::new(), &mut fastrand::Rng::with_seed(1));
    let too_low = 0.999 * number(&certified(&folder, "paper.toml")["worst_case"]["value"]);
    let whole = fs::read(folder.path("result.proof")).unwrap();
    for trial in 0..120 {
        let mut bytes = whole.clone();
        match trial % 3 {
            0 => bytes.truncate(rng.usize(..whole.len())),
            1 => bytes[rng.usize(..whole.len())] ^= 1 << rng.u8(..8),
            // The counts and sizes are near the start.
            _ => bytes[rng.usize(..300)] = rng.u8(..4),
        }
        fs::write(folder.path("damaged.proof"), bytes).unwrap();
        let done = folder
            .command(&format!("verify result.json --certificate damaged.proof --gamma {too_low}"))
            .output()
            .unwrap();
        assert!(matches!(done.status.code(), Some(2 | 3)), "trial {trial}");
        assert!(!String::from_utf8_lossy(&done.stderr).contains("internal error"), "trial {trial}");
    }
}

#[test]
fn a_numerical_proof_has_no_certificate_and_is_not_called_proven() {
    let folder = Folder::new();
    folder.write("planar.toml", include_str!("../../problems/xu-lu-zou.toml"));
    folder.run("design planar.toml -o result.json --certificate result.proof", 3).says(&["no certificate"]);
    assert_eq!(folder.new_files(), ["planar.toml"]);
    let designed = folder.run("design planar.toml", 0);
    assert_eq!(designed.json()["proof"], "numerical");
    assert!(!designed.stderr.contains("proven"), "{}", designed.stderr);
}
