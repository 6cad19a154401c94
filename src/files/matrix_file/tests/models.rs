use super::writers::LITTLE as MAT;
use super::{read, survives_damage};
use crate::files::testing::assert_refused;
use crate::linalg::testing::matrix;
use crate::linalg::{Matrix, eye, zeros};

fn a() -> Matrix {
    matrix(&[[0.0, 1.0], [-2.0, -3.0]])
}

fn scalar(value: f64) -> Vec<u8> {
    MAT.dense("", &matrix(&[[value]]))
}

/// a, b, c, d and e.
fn matrices() -> Vec<Vec<u8>> {
    let all = [a(), matrix(&[[0.0], [1.0]]), matrix(&[[4.0, 5.0]]), matrix(&[[6.0]]), zeros(0, 0)];
    all.iter().map(|matrix| MAT.dense("", matrix)).collect()
}

fn opaque(name: &str, class: &str, payload: Vec<u8>) -> Vec<u8> {
    let names = [name, "MCOS", class].map(|text| MAT.element(1, text.as_bytes())).concat();
    MAT.element(14, &[MAT.element(6, &MAT.words(&[17, 0])), names, payload].concat())
}

fn reference(object: usize) -> Vec<u8> {
    MAT.array(13, &[6, 1], "", &[MAT.element(6, &MAT.words(&[0xdd00_0000, 2, 1, 1, object, object]))])
}

fn byte_array(bytes: &[u8]) -> Vec<u8> {
    MAT.array(9, &[bytes.len(), 1], "", &[MAT.element(2, bytes)])
}

/// The variable `sys`, as MATLAB saves it. Object 1 has `Data_`, and object 2 the other properties.
fn matlab_file(class: &str, input_delay: f64, internal_delays: Matrix) -> Vec<u8> {
    let names = b"Data_\0a\0b\0c\0d\0e\0Ts\0Delay\0\0\0\0\0\0\0\0";
    let objects = MAT.words(&[[0; 6], [1, 0, 0, 0, 1, 0], [2, 0, 0, 0, 2, 0]].concat());
    let data: Vec<_> = (1..8).flat_map(|cell| [cell + 1, 1, cell]).collect();
    let properties = MAT.words(&[vec![0, 0], vec![1, 1, 1, 0], vec![7], data].concat());
    let objects_start = 40 + names.len();
    let offsets = [0, 0, objects_start, objects_start + objects.len(), 0, 0, 0, 0];
    let index = [MAT.words(&[4, 8]), MAT.words(&offsets), names.to_vec(), objects, properties].concat();
    let delays = MAT.structure("", &[("Input", scalar(input_delay)), ("Internal", MAT.dense("", &internal_delays))]);
    let cells = [vec![byte_array(&index), MAT.element(14, &[]), reference(2)], matrices(), vec![scalar(0.25), delays]];
    let cells = cells.concat();
    let wrapper = opaque("", "FileWrapper__", MAT.array(1, &[cells.len(), 1], "", &cells));
    let store = [b"\0\x01IM\0\0\0\0".to_vec(), MAT.structure("", &[("MCOS", wrapper)])].concat();
    let model = opaque("sys", class, reference(1));
    let store_offset = 128 + model.len() as u64;
    let mut file = MAT.level5(&[model, byte_array(&store)]);
    file[116..124].copy_from_slice(&store_offset.to_le_bytes());
    file
}

/// The variable `sys`, as Octave saves it with `-v7`.
fn octave_file(class: &str, input_delay: f64) -> Vec<u8> {
    let object = |name, class: &str, fields: &[(&str, Vec<u8>)]| {
        MAT.array(3, &[1, 1], name, &[MAT.element(1, class.as_bytes()), MAT.fields(fields)])
    };
    let mut fields: Vec<_> = ["a", "b", "c", "d", "e"].into_iter().zip(matrices()).collect();
    fields.push(("lti", object("", "lti", &[("tsam", scalar(0.25)), ("indelay", scalar(input_delay))])));
    MAT.level5(&[object("sys", class, &fields)])
}

#[test]
fn a_model_gives_its_matrices() {
    for file in [matlab_file("ss", 0.0, zeros(0, 1)), octave_file("ss", 0.0)] {
        assert_eq!(read(&file, "sys.A"), Ok(a()));
        assert_eq!(read(&file, "sys.c"), Ok(matrix(&[[4.0, 5.0]])));
        assert_eq!(read(&file, "sys.E"), Ok(eye(2)));
        assert_eq!(read(&file, "sys.Ts"), Ok(matrix(&[[0.25]])));
        assert_refused(read(&file, "sys"), "add a dot");
        assert_refused(read(&file, "sys.L"), "only A, B, C, D, E, Ts");
        survives_damage(&file, "sys.B", &<[u8]>::to_vec);
    }
}

#[test]
fn delays_and_other_classes_are_refused() {
    for file in [matlab_file("ss", 0.1, zeros(0, 1)), matlab_file("ss", 0.0, zeros(1, 1)), octave_file("ss", 2.0)] {
        assert_refused(read(&file, "sys.A"), "delays");
    }
    for file in [matlab_file("tf", 0.0, zeros(0, 1)), octave_file("tf", 0.0)] {
        assert_refused(read(&file, "sys.A"), "class `tf`; for a model, save ss(sys)");
    }
}
