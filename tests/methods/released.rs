//! All of the library of version 0.1.0, used as an outside program would use it.
//!
//! Most of this is checked by the compiler. A change that needs an edit here breaks somebody's program.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use dfilt::{
    Algorithm, Claim, Control, Description, Design, DesignError, Domain, FileError, Filter, Format, Letter, Lyapunov,
    Matrices, Matrix, Measure, Method, ModelError, Options, Order, Parameter, Pattern, Problem, Rate, Solver,
    StateSpace, Structure, Time, Verdict, Verification, WorstCase,
};

// The signatures.
const _: fn(&Problem) -> Result<Design, DesignError> = dfilt::design;
const _: fn(&Problem, &Control) -> Result<Design, DesignError> = dfilt::design_with;
const _: fn(&Claim) -> Verification = dfilt::verify;
const _: fn(&Claim, &Control) -> Verification = dfilt::verify_with;
const _: fn(&Design, Format) -> String = dfilt::format_design;
const _: fn(&str) -> Result<Design, FileError> = dfilt::parse_design;
const _: fn(&str) -> Result<Problem, FileError> = dfilt::parse_problem;
const _: fn(PathBuf) -> Result<Claim, FileError> = dfilt::read_claim;
const _: fn(String) -> Result<Design, FileError> = dfilt::read_design;
const _: fn(&'static str) -> Result<Problem, FileError> = dfilt::read_problem;
const _: fn() -> ExitCode = dfilt::run_command_line;
const _: fn(Problem, Filter, Option<f64>) -> Result<Claim, ModelError> = Claim::new;
const _: fn(&Claim) -> &Problem = Claim::problem;
const _: fn(&Claim) -> &Filter = Claim::filter;
const _: fn(&Claim) -> Option<f64> = Claim::gamma;
const _: fn(Control, Duration) -> Control = Control::with_time_limit;
const _: fn(Control, fn(&str)) -> Control = Control::with_progress;
const _: fn(Method, Matrices) -> Description = Description::new;
const _: fn(&Design) -> Result<Claim, ModelError> = Design::claim;
const _: fn(Matrix, Option<Matrix>) -> Domain = Domain::new;
const _: fn(Matrices, Letter, Matrix) -> Matrices = Matrices::with;
const _: fn(&Matrices, Letter) -> Option<&Matrix> = Matrices::get;
const _: fn(Method) -> Measure = Method::measure;
const _: fn(String, (f64, f64), Matrices) -> Parameter = Parameter::new;
const _: fn(Description) -> Result<Problem, ModelError> = Problem::new;
const _: fn(&Problem) -> &Description = Problem::description;
const _: fn(&Problem) -> Method = Problem::method;
const _: fn(&Problem) -> Time = Problem::time;
const _: fn(&StateSpace) -> usize = StateSpace::order;
const _: fn(Pattern, Sizes, Sizes, Sizes) -> Structure = Structure::new;
const _: fn(Matrix) -> nalgebra::DMatrix<f64> = |matrix| matrix;
type Sizes = Vec<usize>;

// The variants that carry something.
const _: fn(usize) -> Order = Order::Exactly;
const _: fn(f64, f64) -> Rate = Rate::Between;
const _: fn(StateSpace) -> Filter = Filter::StateSpace;
const _: fn(Matrix, StateSpace) -> Filter = |e, system| Filter::Descriptor { e, system };
const _: fn(Matrix) -> Filter = Filter::Roesser;
const _: [fn(String) -> DesignError; 4] =
    [DesignError::Assumption, DesignError::Infeasible, DesignError::TooLarge, DesignError::Undecided];
const _: fn(ModelError) -> DesignError = DesignError::Invalid;
const _: fn(ModelError) -> DesignError = DesignError::from;
const _: [Order; 3] = [Order::Minimal, Order::Reduced, Order::Full];
const _: [Rate; 2] = [Rate::Constant, Rate::Any];

/// Each field is public and has exactly this type.
macro_rules! fields {
    ($($owner:ty { $($field:ident: $kind:ty),+ $(,)? })+) => {
        $($(const _: fn(&mut $owner) -> *mut $kind = |owner| &raw mut owner.$field;)+)+
    };
}

fields! {
    Description {
        method: Method,
        time: Option<Time>,
        sample_time: Option<f64>,
        plant: Matrices,
        horizontal_states: Option<usize>,
        parameters: Vec<Parameter>,
        vertices: Vec<Matrices>,
        domain: Option<Domain>,
        options: Options,
    }
    Design {
        gamma: f64,
        lmi_optimum: Option<f64>,
        worst_case: WorstCase,
        lower_bound: Option<f64>,
        filter: Filter,
        paper_form: Vec<(String, Matrix)>,
        solver: Solver,
        warnings: Vec<String>,
        problem: Problem,
    }
    Domain { values: Matrix, rates: Option<Matrix> }
    ModelError { key: String, message: String }
    Options {
        gamma: Option<f64>,
        lyapunov: Option<Lyapunov>,
        order: Option<Order>,
        r: Option<Matrix>,
        use_constraints: Option<bool>,
        structure: Option<Structure>,
        algorithm: Option<Algorithm>,
        initial_gain: Option<Matrix>,
        max_pole: Option<f64>,
        refine: Option<bool>,
        solver: Option<Solver>,
    }
    Parameter { name: String, range: Option<(f64, f64)>, rate: Rate, coefficients: Matrices }
    StateSpace { a: Matrix, b: Matrix, c: Matrix, d: Matrix }
    Structure { shape: Pattern, states: Sizes, measurements: Sizes, estimates: Sizes }
    Verification {
        verdict: Verdict,
        worst_case: Option<WorstCase>,
        proven_bound: Option<f64>,
        reasons: Vec<String>,
        warnings: Vec<String>,
    }
    WorstCase { value: f64, parameters: Vec<(String, f64)>, weights: Vec<f64>, frequency: Vec<f64> }
}

/// Each of the types has all of the traits.
macro_rules! implements {
    ([$($bounds:tt)+]: $($kind:ty),+) => {
        const _: () = {
            const fn require<T: $($bounds)+>() {}
            $(require::<$kind>();)+
        };
    };
}

implements!([Clone + Debug + Default + Send + Sync + Unpin + 'static]: Control);
implements!([Clone + Debug + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static]:
    Algorithm, Claim, Description, Design, DesignError, Domain, FileError, Filter, Format, Letter, Lyapunov, Matrices,
    Measure, Method, ModelError, Options, Order, Parameter, Pattern, Problem, Rate, Solver, StateSpace, Structure, Time,
    Verdict, Verification, WorstCase);
implements!([Copy + Eq + Hash + Display]: Algorithm, Letter, Lyapunov, Measure, Method, Pattern, Solver, Time, Verdict);
implements!([Copy]: Format, Order, Rate);
implements!([Eq]: FileError, Format, ModelError, Order, Structure);
implements!([Default]: Matrices, Options, Parameter, Rate, WorstCase);
implements!([Error]: DesignError, FileError, ModelError);

#[test]
fn every_variant_keeps_its_number_and_its_word() {
    macro_rules! in_order {
        ($kind:ident: $($variant:ident = $word:literal),+) => {
            let variants = [$(($kind::$variant as usize, $kind::$variant.to_string(), $word)),+];
            for (place, (number, shown, word)) in variants.into_iter().enumerate() {
                assert_eq!((number, shown.as_str()), (place, word));
            }
        };
    }
    in_order!(Method: RobustVariance = "robust-variance", SingularHinf = "singular-hinf", Unbiased = "unbiased",
        RobustHinf = "robust-hinf", Roesser2d = "roesser-2d");
    in_order!(Time: Continuous = "continuous", Discrete = "discrete");
    in_order!(Measure: Variance = "variance", Hinf = "hinf");
    in_order!(Lyapunov: ParameterDependent = "parameter-dependent", Common = "common");
    in_order!(Algorithm: Bmi = "bmi", Riccati = "riccati");
    in_order!(Solver: Auto = "auto", Clarabel = "clarabel", Structured = "structured", Riccati = "riccati");
    in_order!(Pattern: Diagonal = "diagonal", LowerTriangular = "lower-triangular",
        UpperTriangular = "upper-triangular");
    in_order!(Letter: E = "E", A = "A", B = "B", C = "C", D = "D", L = "L", Bu = "Bu", Du = "Du", Bd = "Bd");
    in_order!(Verdict: Pass = "pass", Fail = "fail", Undecided = "undecided");
    assert_eq!([Format::Json as usize, Format::Toml as usize], [0, 1]);
}

#[test]
fn every_method_keeps_its_measure() {
    assert_eq!(Method::RobustVariance.measure(), Measure::Variance);
    for method in [Method::SingularHinf, Method::Unbiased, Method::RobustHinf, Method::Roesser2d] {
        assert_eq!(method.measure(), Measure::Hinf);
    }
}

fn row(entries: &[f64]) -> Matrix {
    Matrix::from_row_slice(1, entries.len(), entries)
}

/// ẋ = −x + w₁ and y = x + w₂. The error gain is 1 with no filter, and 1/√2 with the best.
fn lag() -> Description {
    let plant = Matrices::default()
        .with(Letter::A, row(&[-1.0]))
        .with(Letter::B, row(&[1.0, 0.0]))
        .with(Letter::C, row(&[1.0]))
        .with(Letter::D, row(&[0.0, 1.0]));
    Description::new(Method::SingularHinf, plant)
}

#[test]
fn the_closed_types_are_built_and_matched_whole() -> Result<(), Box<dyn Error>> {
    let problem = Problem::new(lag())?;
    let is_continuous = match problem.time() {
        Time::Continuous => true,
        Time::Discrete => false,
    };
    assert!(is_continuous);

    let idle = StateSpace { a: row(&[-1.0]), b: row(&[0.0]), c: row(&[0.0]), d: row(&[0.0]) };
    let filter = Filter::Descriptor { e: row(&[2.0]), system: idle };
    for (gamma, expected) in [(1.01, 0), (0.99, 1)] {
        let status = match dfilt::verify(&Claim::new(problem.clone(), filter.clone(), Some(gamma))?).verdict {
            Verdict::Pass => 0,
            Verdict::Fail => 1,
            Verdict::Undecided => 3,
        };
        assert_eq!(status, expected);
    }
    Ok(())
}

#[test]
fn a_design_is_made_stored_read_and_verified() -> Result<(), Box<dyn Error>> {
    let steps = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&steps);
    let control = Control::default().with_time_limit(Duration::from_secs(3600)).with_progress(move |_| {
        counter.fetch_add(1, Ordering::Relaxed);
    });
    let design = dfilt::design_with(&Problem::new(lag())?, &control)?;
    assert!((design.gamma - 0.5f64.sqrt()).abs() < 0.002);
    assert!(steps.load(Ordering::Relaxed) > 0);

    let folder = tempfile::tempdir()?;
    for (format, name) in [(Format::Json, "result.json"), (Format::Toml, "result.toml")] {
        let (text, path) = (dfilt::format_design(&design, format), folder.path().join(name));
        std::fs::write(&path, &text)?;
        assert_eq!(dfilt::parse_design(&text)?, design);
        assert_eq!(dfilt::read_design(&path)?, design);
        assert_eq!(dfilt::verify_with(&dfilt::read_claim(&path)?, &control).verdict, Verdict::Pass);
    }
    Ok(())
}

#[test]
fn the_errors_keep_their_kinds_and_keys() -> Result<(), Box<dyn Error>> {
    let mut description = lag();
    description.options.gamma = Some(0.5);
    assert!(matches!(dfilt::design(&Problem::new(description)?), Err(DesignError::Infeasible(_))));

    let no_time = Control::default().with_time_limit(Duration::ZERO);
    assert_eq!(dfilt::design_with(&Problem::new(lag())?, &no_time), Err(DesignError::TimeLimit));

    let mut description = lag();
    description.plant = description.plant.with(Letter::C, row(&[1.0, 2.0]));
    assert_eq!(Problem::new(description).unwrap_err().key, "plant.C");
    assert!(dfilt::read_problem("absent.toml").unwrap_err().to_string().starts_with("absent.toml: "));
    Ok(())
}
