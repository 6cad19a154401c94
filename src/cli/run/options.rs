//! The options of `run` that only a 1-D filter has.

use clap::ValueEnum;

use crate::files::log::DateOrder;

#[derive(clap::Args, Default, PartialEq)]
pub struct Options {
    /// The unit of the time column, where the file does not give it [default: s]
    #[arg(long, value_name = "UNIT", ignore_case = true)]
    pub time_unit: Option<TimeUnit>,
    /// The order of day, month and year, where the dates do not show it
    #[arg(long, value_name = "ORDER", ignore_case = true)]
    pub date_order: Option<Order>,
    /// What to do where a sample is missing
    #[arg(long, value_name = "WAY", default_value = "refuse", ignore_case = true)]
    pub missing: Missing,
    /// The filter's first state
    #[arg(long, value_name = "STATE", default_value = "rest", ignore_case = true)]
    pub start: Start,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum TimeUnit {
    S,
    Ms,
    #[value(alias = "µs")]
    Us,
    Ns,
    Min,
    H,
    Day,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Order {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Missing {
    /// Stop, and name the row
    #[default]
    Refuse,
    /// Use the last value that the signal had
    Hold,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Start {
    /// Zero
    #[default]
    Rest,
    /// As if the first sample had always been there
    Steady,
}

impl TimeUnit {
    pub fn seconds(self) -> f64 {
        match self {
            Self::S => 1.0,
            Self::Ms => 1e-3,
            Self::Us => 1e-6,
            Self::Ns => 1e-9,
            Self::Min => 60.0,
            Self::H => 3600.0,
            Self::Day => 86400.0,
        }
    }
}

impl From<Order> for DateOrder {
    fn from(order: Order) -> Self {
        match order {
            Order::Dmy => Self::DayMonthYear,
            Order::Mdy => Self::MonthDayYear,
            Order::Ymd => Self::YearMonthDay,
        }
    }
}
