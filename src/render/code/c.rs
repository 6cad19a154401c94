//! C99 with no allocation and no library calls.

use super::{Export, literal_rows};
use crate::analysis::deployed::Realisation;
use crate::linalg::{Matrix, is_zero};

/// The system must be discrete. In the templates, `$name`, `$NAME` and `$real` stand for the prefix and the type.
pub fn code(export: &Export) -> String {
    let (system, steady) = (export.system, export.steady_gain());
    let mut usage = vec![
        "    $name_state state;",
        "    $name_init(&state);",
        "    $name_step(&state, y, z);    once for each sample",
        "",
        "Compile this file or include it. To use it as the header in other files, define",
        "$NAME_DECLARATIONS_ONLY before including it there.",
    ];
    let (mut tables, body) = match export.single.map(|single| &single.realisation) {
        _ if system.order() == 0 => (vec![("D", &system.d)], Body::without_states()),
        None => (system.named().to_vec(), Body::plain()),
        Some(Realisation { prediction, change }) => {
            usage.push("Do not compile it with -ffast-math, which would drop the carry.");
            let mut tables = vec![("F", &change.a), ("G", &change.b), ("C", &change.c), ("D", &change.d)];
            tables.extend((!is_zero(prediction)).then_some(("H", prediction)));
            (tables, Body::incremental(!is_zero(prediction)))
        }
    };
    tables.extend(steady.as_ref().filter(|gain| !gain.is_empty()).map(|gain| ("S", gain)));
    let tables: String = tables.into_iter().map(|(letter, matrix)| table(export, letter, matrix)).collect();

    let (real, zero) = if export.single.is_some() { ("float", "0.0f") } else { ("double", "0.0") };
    let upper = export.name.to_ascii_uppercase();
    let filled = |text: &str| {
        text.replace("$name", export.name).replace("$NAME", &upper).replace("$real", real).replace("$zero", zero)
    };
    let preamble = export.preamble(" * ", &usage.into_iter().map(filled).collect::<Vec<_>>());
    let (order, inputs, outputs) = (system.order(), system.inputs(), system.outputs());
    let period = export.sample_time().map(|period| format!("#define $NAME_SAMPLE_TIME {period:?}\n"));
    let period = period.unwrap_or_default();
    let Body { fields, reset, settle, step } = body;
    let (steady_declaration, steady_definition) = match steady {
        Some(_) => (
            format!("/* Starts the filter as if this sample had always been there. */\n{STEADY};\n\n"),
            format!("{STEADY}\n{{\n    $name_init(state);\n{settle}\n}}\n\n"),
        ),
        None => Default::default(),
    };
    let code = filled(&format!(
        "#ifndef $NAME_INCLUDED
#define $NAME_INCLUDED

#define $NAME_STATES {order}
#define $NAME_INPUTS {inputs}
#define $NAME_OUTPUTS {outputs}
{period}
typedef struct {{
{fields}
}} $name_state;

/* Puts the filter at rest. */
{INIT};

{steady_declaration}/* Writes the estimate z for this sample, and moves on to the next. y and z must not overlap. */
{STEP};

#ifndef $NAME_DECLARATIONS_ONLY

{tables}{INIT}
{{
{reset}
}}

{steady_definition}{STEP}
{{
{step}
}}

#endif
#endif
"
    ));
    format!("/*\n{preamble} */\n{code}")
}

const INIT: &str = "void $name_init($name_state *state)";
const STEADY: &str = "void $name_init_steady($name_state *state, const $real y[$NAME_INPUTS])";
const STEP: &str = "void $name_step($name_state *state, const $real y[$NAME_INPUTS], $real z[$NAME_OUTPUTS])";

const SETTLE: &str = "    for (int i = 0; i < $NAME_STATES; i++) {
        for (int j = 0; j < $NAME_INPUTS; j++) state->x[i] += $name_S[i][j] * y[j];
    }";

fn table(export: &Export, letter: &str, matrix: &Matrix) -> String {
    let literal =
        |entry: f64| if export.single.is_some() { format!("{:?}f", entry as f32) } else { format!("{entry:?}") };
    let ((rows, columns), lines) = (matrix.shape(), literal_rows(matrix, ["{", "", "},"], &literal));
    format!("static const $real $name_{letter}[{rows}][{columns}] = {{\n{lines}}};\n\n")
}

/// The fields of the state, and the bodies of the three functions.
struct Body {
    fields: &'static str,
    reset: &'static str,
    settle: &'static str,
    step: String,
}

impl Body {
    fn plain() -> Self {
        let step = "    double next[$NAME_STATES];
    for (int i = 0; i < $NAME_OUTPUTS; i++) {
        z[i] = 0.0;
        for (int j = 0; j < $NAME_STATES; j++) z[i] += $name_C[i][j] * state->x[j];
        for (int j = 0; j < $NAME_INPUTS; j++) z[i] += $name_D[i][j] * y[j];
    }
    for (int i = 0; i < $NAME_STATES; i++) {
        next[i] = 0.0;
        for (int j = 0; j < $NAME_STATES; j++) next[i] += $name_A[i][j] * state->x[j];
        for (int j = 0; j < $NAME_INPUTS; j++) next[i] += $name_B[i][j] * y[j];
    }
    for (int i = 0; i < $NAME_STATES; i++) state->x[i] = next[i];";
        Self {
            fields: "    double x[$NAME_STATES];",
            reset: "    for (int i = 0; i < $NAME_STATES; i++) state->x[i] = 0.0;",
            settle: SETTLE,
            step: step.into(),
        }
    }

    /// The order of the operations is that of the test in `analysis::deployed`.
    fn incremental(predicts: bool) -> Self {
        let innovation = if predicts {
            "    float e[$NAME_INPUTS];
    for (int i = 0; i < $NAME_INPUTS; i++) {
        e[i] = y[i];
        for (int j = 0; j < $NAME_STATES; j++) e[i] -= $name_H[i][j] * state->x[j];
        for (int j = 0; j < $NAME_INPUTS; j++) e[i] -= $name_H[i][$NAME_STATES + j] * y[j];
    }"
        } else {
            "    const float *e = y;"
        };
        let update = "    for (int i = 0; i < $NAME_OUTPUTS; i++) {
        z[i] = 0.0f;
        for (int j = 0; j < $NAME_STATES; j++) z[i] += $name_C[i][j] * state->x[j];
        for (int j = 0; j < $NAME_INPUTS; j++) z[i] += $name_D[i][j] * e[j];
    }
    for (int i = 0; i < $NAME_STATES; i++) {
        change[i] = state->carry[i];
        for (int j = 0; j < $NAME_STATES; j++) change[i] += $name_F[i][j] * state->x[j];
        for (int j = 0; j < $NAME_INPUTS; j++) change[i] += $name_G[i][j] * e[j];
    }
    for (int i = 0; i < $NAME_STATES; i++) {
        const float sum = state->x[i] + change[i];
        state->carry[i] = change[i] - (sum - state->x[i]);
        state->x[i] = sum;
    }";
        Self {
            fields: "    float x[$NAME_STATES];
    float carry[$NAME_STATES]; /* What rounding has kept out of x so far. */",
            reset: "    for (int i = 0; i < $NAME_STATES; i++) state->x[i] = state->carry[i] = 0.0f;",
            settle: SETTLE,
            step: format!("    float change[$NAME_STATES];\n{innovation}\n{update}"),
        }
    }

    /// C allows no empty array.
    fn without_states() -> Self {
        let step = "    (void)state;
    for (int i = 0; i < $NAME_OUTPUTS; i++) {
        z[i] = $zero;
        for (int j = 0; j < $NAME_INPUTS; j++) z[i] += $name_D[i][j] * y[j];
    }";
        Self {
            fields: "    char unused; /* This filter has no states. */",
            reset: "    state->unused = 0;",
            settle: "    (void)y;",
            step: step.into(),
        }
    }
}
