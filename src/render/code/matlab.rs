//! A script for MATLAB and Octave that defines one structure.

use super::{Export, row_lines};

/// The keywords of both languages, and the functions that the script calls.
const RESERVED: &str = "break case catch classdef continue do else elseif end end_try_catch end_unwind_protect \
    endarguments endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor endproperties \
    endspmd endswitch endwhile for function global if otherwise parfor persistent return spmd switch try until \
    unwind_protect unwind_protect_cleanup while deal eye ss struct zeros";

pub fn is_reserved(name: &str) -> bool {
    RESERVED.split(' ').any(|word| word == name)
}

pub fn code(export: &Export) -> String {
    let name = export.name;
    let mut usage = vec![format!("This script defines the structure `{name}`."), String::new()];
    let (mut stepping, mut unstated_period) = (String::new(), "0");
    if export.is_discrete() {
        // The script's own variables must not hide the structure.
        let [x, y, z] = ["x", "y", "z"].map(|letter| if letter == name { format!("{letter}k") } else { letter.into() });
        usage.extend([
            format!("    {x} = {name}.x0;    or {name}.steady({y}), as if the sample {y} had always been there"),
            format!("    [{z}, {x}] = {name}.step({x}, {y});    once for each sample"),
        ]);
        stepping = format!(
            "{name}.x0 = zeros({0}, 1);\n\
             {name}.steady = @({y}) (eye({0}) - {name}.A) \\ ({name}.B * {y}(:));\n\
             {name}.step = @({x}, {y}) deal({name}.C * {x} + {name}.D * {y}(:), {name}.A * {x} + {name}.B * {y}(:));\n",
            export.system.order()
        );
        unstated_period = "-1";
    } else {
        usage.push("For code that steps through samples, export the filter again with --dt.".into());
    }
    let preamble = export.preamble("% ", &usage);
    let fields = export.system.named().map(|(letter, matrix)| {
        if matrix.is_empty() {
            format!("{name}.{letter} = zeros{:?};\n", matrix.shape())
        } else {
            format!("{name}.{letter} = [\n{}];\n", row_lines(matrix, "", " ...", ";"))
        }
    });
    let fields = fields.concat();
    let period = export.sample_time().map_or(unstated_period.into(), |period| format!("{period:?}"));
    format!(
        "{preamble}
{name} = struct();
{fields}
% The sample time as ss takes it: 0 is continuous time, and -1 a period that is not stated.
{name}.Ts = {period};
{stepping}
% Only this field needs the Control System Toolbox, or Octave's control package.
try
    {name}.sys = ss({name}.A, {name}.B, {name}.C, {name}.D, {name}.Ts);
catch
    {name}.sys = [];
end
"
    )
}
