-- +goose Up

-- What the name of a replaced original's derivative held, so that pages which still link to it get the current variant.
ALTER TABLE garbage
    ADD COLUMN IF NOT EXISTS variant_key text COLLATE "C",
    ADD COLUMN IF NOT EXISTS sha256      text;
