//! C99 with no allocation and no library calls.

use super::{Export, row_lines};

/// The system must be discrete.
pub fn code(export: &Export) -> String {
    let (name, system) = (export.name, export.system);
    let upper = name.to_ascii_uppercase();
    let usage = [
        format!("    {name}_state state;"),
        format!("    {name}_init(&state);"),
        format!("    {name}_step(&state, y, z);    once for each sample"),
        String::new(),
        "Compile this file or include it. To use it as the header in other files, define".into(),
        format!("{upper}_DECLARATIONS_ONLY before including it there."),
    ];
    let preamble = export.preamble(" * ", &usage);
    let (order, inputs, outputs) = (system.order(), system.inputs(), system.outputs());
    let period = export.sample_time().map(|period| format!("#define {upper}_SAMPLE_TIME {period:?}\n"));
    let period = period.unwrap_or_default();
    let given = export.system.named().into_iter().filter(|(_, matrix)| !matrix.is_empty());
    let tables: String = given
        .map(|(letter, matrix)| {
            let ((rows, columns), lines) = (matrix.shape(), row_lines(matrix, "{", "", "},"));
            format!("static const double {name}_{letter}[{rows}][{columns}] = {{\n{lines}}};\n\n")
        })
        .collect();
    let (field, reset, step) = if order == 0 { static_parts(name, &upper) } else { dynamic_parts(name, &upper) };
    let init_signature = format!("void {name}_init({name}_state *state)");
    let step_signature =
        format!("void {name}_step({name}_state *state, const double y[{upper}_INPUTS], double z[{upper}_OUTPUTS])");
    format!(
        "/*
{preamble} */
#ifndef {upper}_INCLUDED
#define {upper}_INCLUDED

#define {upper}_STATES {order}
#define {upper}_INPUTS {inputs}
#define {upper}_OUTPUTS {outputs}
{period}
typedef struct {{
    {field}
}} {name}_state;

/* Puts the filter at rest. */
{init_signature};

/* Writes the estimate z for this sample, and moves on to the next. y and z must not overlap. */
{step_signature};

#ifndef {upper}_DECLARATIONS_ONLY

{tables}{init_signature}
{{
    {reset}
}}

{step_signature}
{{
{step}
}}

#endif
#endif
"
    )
}

/// The field of the state, the body of the init function and the body of the step function.
fn dynamic_parts(name: &str, upper: &str) -> (String, String, String) {
    let step = format!(
        "    double next[{upper}_STATES];
    for (int i = 0; i < {upper}_OUTPUTS; i++) {{
        z[i] = 0.0;
        for (int j = 0; j < {upper}_STATES; j++) z[i] += {name}_C[i][j] * state->x[j];
        for (int j = 0; j < {upper}_INPUTS; j++) z[i] += {name}_D[i][j] * y[j];
    }}
    for (int i = 0; i < {upper}_STATES; i++) {{
        next[i] = 0.0;
        for (int j = 0; j < {upper}_STATES; j++) next[i] += {name}_A[i][j] * state->x[j];
        for (int j = 0; j < {upper}_INPUTS; j++) next[i] += {name}_B[i][j] * y[j];
    }}
    for (int i = 0; i < {upper}_STATES; i++) state->x[i] = next[i];"
    );
    (format!("double x[{upper}_STATES];"), format!("for (int i = 0; i < {upper}_STATES; i++) state->x[i] = 0.0;"), step)
}

/// The same at order 0, where C allows no empty array.
fn static_parts(name: &str, upper: &str) -> (String, String, String) {
    let step = format!(
        "    (void)state;
    for (int i = 0; i < {upper}_OUTPUTS; i++) {{
        z[i] = 0.0;
        for (int j = 0; j < {upper}_INPUTS; j++) z[i] += {name}_D[i][j] * y[j];
    }}"
    );
    ("char unused; /* This filter has no states. */".into(), "state->unused = 0;".into(), step)
}
