//! Problem files for a chain of masses, springs and dampers between two walls.
//!
//! Forces disturb the two end masses, whose positions are measured. The middle mass is to be estimated.

use std::f64::consts::{FRAC_PI_4, SQRT_2, TAU};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use dfilt::Matrix;

const SAMPLE_TIME: f64 = 0.5;

#[derive(Clone, Copy)]
pub enum Plant {
    /// Sampled, with one algebraic state beside these. The vertices lie on a circle in stiffness and damping.
    Polytope { states: usize, vertices: usize },
    /// The same plant with 4 vertices, for the best predictor by the direct route.
    Stated { states: usize },
    /// Continuous, with a stiffness that drifts.
    Drifting { states: usize },
    /// Continuous and certain. An odd state is a lag on the first force.
    Certain { states: usize },
}

impl Plant {
    pub fn states(self) -> usize {
        let (Self::Polytope { states, .. }
        | Self::Stated { states }
        | Self::Drifting { states }
        | Self::Certain { states }) = self;
        states
    }

    /// Writes the problem file and its matrices into `folder`.
    pub fn write(self, folder: &Path) -> Result<PathBuf> {
        let mut file = ProblemFile { folder, text: String::new(), matrices: 0 };
        let (states, masses) = (self.states(), self.states() / 2);
        match self {
            Self::Polytope { .. } | Self::Stated { .. } => {
                let (heading, vertices) = match self {
                    Self::Polytope { vertices, .. } => ("method = 'robust-variance'", vertices),
                    _ => ("measure = 'variance'\ntime = 'discrete'\ndesign.direct_term = false", 4),
                };
                let mut c = measured(masses, states + 1);
                c[(0, states)] = 1.0;
                file.plant(heading, masses, &sampled(masses, 1.0, 1.0), &c)?;
                file.matrix("E", &Matrix::identity(states, states).resize(states + 1, states + 1, 0.0))?;
                for vertex in 0..vertices {
                    let (sine, cosine) = (FRAC_PI_4 + TAU * vertex as f64 / vertices as f64).sin_cos();
                    file.text += "[[vertex]]\n";
                    file.matrix("A", &sampled(masses, 1.0 + 0.2 * SQRT_2 * cosine, 1.0 + 0.2 * SQRT_2 * sine))?;
                }
            }
            Self::Drifting { .. } => {
                let a = dynamics(masses, 1.0, 1.0);
                file.plant("method = 'robust-hinf'", masses, &a, &measured(masses, states))?;
                file.text += "[[parameter]]\nname = \"stiffness\"\nrange = [-0.2, 0.2]\nrate = [-0.1, 0.1]\n";
                file.matrix("A", &(a - dynamics(masses, 0.0, 1.0)))?;
            }
            Self::Certain { .. } => {
                let mut a = dynamics(masses, 1.0, 1.0).resize(states, states, 0.0);
                if states % 2 == 1 {
                    (a[(masses, states - 1)], a[(states - 1, 0)], a[(states - 1, states - 1)]) = (-0.1, 1.0, -1.0);
                }
                file.plant("method = 'singular-hinf'", masses, &a, &measured(masses, states))?;
            }
        }
        let path = folder.join("problem.toml");
        fs::write(&path, file.text)?;
        Ok(path)
    }
}

/// Positions first, then velocities.
fn dynamics(masses: usize, stiffness: f64, damping: f64) -> Matrix {
    let mut a = Matrix::zeros(2 * masses, 2 * masses);
    for i in 0..masses {
        a[(i, masses + i)] = 1.0;
        for j in i.saturating_sub(1)..masses.min(i + 2) {
            let (coupling, friction) = if i == j { (2.0, 0.5) } else { (-1.0, 0.0) };
            a[(masses + i, j)] = -stiffness * coupling;
            a[(masses + i, masses + j)] = -damping * (0.2 * coupling + friction);
        }
    }
    a
}

/// The last row makes the algebraic state the mean of the others.
fn sampled(masses: usize, stiffness: f64, damping: f64) -> Matrix {
    let (states, step) = (2 * masses, dynamics(masses, stiffness, damping) * SAMPLE_TIME);
    let identity = Matrix::identity(states, states);
    let exponential = (1..30).rev().fold(identity.clone(), |sum, power| &identity + &step * sum / f64::from(power));
    let mut a = exponential.resize(states + 1, states + 1, 0.0);
    a.row_mut(states).fill(1.0 / states as f64);
    a[(states, states)] = -1.0;
    a
}

fn measured(masses: usize, states: usize) -> Matrix {
    picking([0, masses - 1], states)
}

/// A row of the identity for each of the two places.
fn picking(places: [usize; 2], states: usize) -> Matrix {
    Matrix::from_fn(2, states, |row, column| f64::from(places[row] == column))
}

struct ProblemFile<'a> {
    folder: &'a Path,
    text: String,
    matrices: usize,
}

impl ProblemFile<'_> {
    fn plant(&mut self, heading: &str, masses: usize, a: &Matrix, c: &Matrix) -> Result<()> {
        let states = a.nrows();
        writeln!(self.text, "{heading}\n[plant]\nD = [[0, 0, 0.1, 0], [0, 0, 0, 0.1]]")?;
        self.matrix("A", a)?;
        self.matrix("B", &(picking([masses, 2 * masses - 1], states).transpose().resize(states, 4, 0.0) * 0.5))?;
        self.matrix("C", c)?;
        self.matrix("L", &picking([masses / 2, masses + masses / 2], states))
    }

    fn matrix(&mut self, key: &str, matrix: &Matrix) -> Result<()> {
        self.matrices += 1;
        let name = format!("{key}{}.csv", self.matrices);
        let rows = matrix.row_iter().map(|row| row.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n");
        fs::write(self.folder.join(&name), rows.collect::<String>())?;
        Ok(writeln!(self.text, "{key} = {{ file = \"{name}\" }}")?)
    }
}
