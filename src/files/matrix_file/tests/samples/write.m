% Writes octave.txt into the working directory. It needs Octave's control package.
pkg load control
A = [1 2 3; 4 5 -0.5];
plant.inner.A = A;
plant.name = 'tank';
sys = ss([0 1; -2 -3], [0; 1], [4 5], 6);
gain = 2.5;
whole = int16([1 2; 3 4]);
truth = [1 1; 0 1] > 0;
diagonal = eye(2, 3);
permutation = eye(3)([2 3 1], :);
scattered = sparse([0 0 5; 4 0 0]);
steps = 0:0.1:0.3;
none = zeros(0, 3);
note = "a line\n# name: inside\n# type: scalar\n1";
cells = {1, 'two'; [], {3}};
imaginary = [1 2i];
pages = ones(2, 2, 2);
scale = feval(@(A) @(x) A * x, 7);
save_header_format_string('# Created by Octave');
save octave.txt
