// TRACE
pub fn cpu() -> f64 {
    std::fs::read_dir("/proc/self/task")
        .unwrap()
        .map(|t| {
            std::fs::read_to_string(t.unwrap().path().join("schedstat"))
                .unwrap_or_default()
                .split(' ')
                .next()
                .unwrap()
                .parse::<f64>()
                .unwrap_or(0.0)
        })
        .sum::<f64>()
        * 1e-9
}
pub fn knob(name: &str, usual: f64) -> f64 {
    std::env::var(format!("LB_{name}")).ok().and_then(|v| v.parse().ok()).unwrap_or(usual)
}
macro_rules! tr { ($($t:tt)*) => { if std::env::var_os("LB").is_some() { eprintln!("LB {:.3} {}", crate::analysis::lower_bound::trace::cpu(), format!($($t)*)) } } }
