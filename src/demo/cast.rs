//! The demo's customers, none of whom exists, and what each does.

/// What the demo's merchant sells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Item {
    Free,
    Starter,
    Growth,
    Scale,
    /// A product's hybrid plan, in dollars or in euros.
    Team,
    TeamInEuros,
    /// A product's pre-paid plan.
    PayAsYouGo,
}

#[derive(Clone, Copy)]
pub enum Turn {
    MovesTo(Item),
    BuysABundle,
    Cancels,
    /// Saves a card that declines every renewal.
    CardFails,
    ReplacesCard,
    GetsGoodwill,
    GetsARefund,
}

pub struct Company {
    pub name: &'static str,
    /// The day on which it signs up, counted from 0.
    pub joins: i64,
    pub buys: Item,
    /// Roughly what it uses on a working day, in cents.
    pub appetite: i64,
    /// What it does later, and on which day.
    pub turns: &'static [(i64, Turn)],
}

const fn company(
    name: &'static str,
    joins: i64,
    buys: Item,
    appetite: i64,
    turns: &'static [(i64, Turn)],
) -> Company {
    Company { name, joins, buys, appetite, turns }
}

use Item::{Free, Growth, PayAsYouGo, Scale, Starter, Team, TeamInEuros};
use Turn::{BuysABundle, Cancels, CardFails, GetsARefund, GetsGoodwill, MovesTo, ReplacesCard};

pub const CAST: [Company; 40] = [
    company("Atlantis Dry Goods", 0, Growth, 520, &[(48, BuysABundle), (79, BuysABundle)]),
    company("Chocolate Teapot Works", 1, Starter, 170, &[(34, MovesTo(Growth))]),
    company("Perpetual Motion Labs", 3, Scale, 1_250, &[(85, GetsGoodwill)]),
    company("Square Wheel Cycles", 4, Starter, 80, &[(50, Cancels)]),
    company("Invisible Ink Press", 6, Team, 240, &[]),
    company("Moon Cheese Logistics", 8, Growth, 380, &[(30, CardFails), (42, ReplacesCard)]),
    company("Cloud Castle Estates", 10, TeamInEuros, 150, &[]),
    company("Left-Handed Spanner Co.", 12, Free, 12, &[(40, MovesTo(Starter))]),
    company("Flying Carpet Cleaners", 13, PayAsYouGo, 140, &[]),
    company("Time Machine Repairs", 15, Growth, 560, &[(62, MovesTo(Scale))]),
    company("Dehydrated Water Supply", 17, Starter, 95, &[]),
    company("Dragon Fire Insurance", 19, Scale, 1_050, &[(82, GetsARefund)]),
    company("Submarine Screen Doors", 21, Starter, 70, &[(60, CardFails)]),
    company("Bottomless Cup Roasters", 23, Team, 420, &[]),
    company("Mermaid Footwear", 25, Growth, 350, &[(88, Cancels)]),
    company("Glass Hammer Tools", 27, Growth, 410, &[(70, CardFails)]),
    company("Yeti Sunscreen", 29, TeamInEuros, 380, &[]),
    company("Snail Express Couriers", 32, Starter, 120, &[(80, BuysABundle)]),
    company("Tartan Paint Company", 35, Growth, 440, &[]),
    company("Unicorn Parking", 37, PayAsYouGo, 210, &[]),
    company("Martian Lawn Care", 39, Scale, 1_400, &[]),
    company("Silent Alarm Clocks", 41, Growth, 180, &[(83, MovesTo(Starter))]),
    company("Gingerbread Roofing", 44, Team, 310, &[]),
    company("Sky Hook Hire", 47, Growth, 470, &[(75, GetsGoodwill)]),
    company("Penguin Flight School", 50, Starter, 105, &[]),
    company("Inflatable Dartboards", 52, Growth, 400, &[]),
    company("Lunar Surf Club", 55, TeamInEuros, 260, &[]),
    company("Beanstalk Elevators", 58, Scale, 1_150, &[]),
    company("Solar Night Lights", 60, Starter, 90, &[(81, CardFails)]),
    company("Sahara Ski Rentals", 63, Growth, 430, &[]),
    company("Phoenix Egg Farms", 66, PayAsYouGo, 260, &[]),
    company("Rainbow End Surveyors", 68, Starter, 110, &[]),
    company("Goldfish Memory Systems", 71, Growth, 500, &[]),
    company("Kraken Swim Lessons", 73, Team, 280, &[]),
    company("Upside Down Umbrellas", 76, Free, 14, &[]),
    company("Hen's Teeth Dental", 79, Growth, 390, &[]),
    company("Wishing Well Analytics", 82, Starter, 85, &[]),
    company("Elbow Grease Refinery", 85, Scale, 1_300, &[]),
    company("Seven League Boots", 88, Team, 200, &[]),
    company("Crystal Ball Forecasts", 91, Growth, 450, &[]),
];

impl Company {
    /// The merchant's own id for it: `atlantis-dry-goods`.
    pub fn handle(&self) -> String {
        self.name.to_lowercase().replace(['.', '\''], "").replace(' ', "-")
    }
}
