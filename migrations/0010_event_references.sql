-- The customer's `reference_id` when the event happened, or '' if they had none. Release 1 leaves it
-- NULL, and such an event names the id that the customer has now. No table is rewritten.
ALTER TABLE events ADD COLUMN reference_id text;
