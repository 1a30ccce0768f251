-- How many of a merchant's calls got a warning, for the notice on its dashboard.
CREATE TABLE doubtful_calls (
    merchant_id uuid NOT NULL,
    -- In real time, and UTC.
    day         date NOT NULL,
    route       text NOT NULL,
    kind        text NOT NULL,
    calls       bigint NOT NULL,
    -- The warning of the latest call.
    cause       text NOT NULL,
    PRIMARY KEY (merchant_id, day, route, kind)
);
