-- The sqlite3 workload: fills, indexes, rewrites and queries a table in memory.
CREATE TABLE events(id INTEGER PRIMARY KEY, account TEXT, amount INTEGER, detail TEXT);

WITH RECURSIVE draws(id, state) AS (
    SELECT 1, 1
    UNION ALL
    SELECT id + 1, state * 48271 % 2147483647 FROM draws WHERE id < 60000
)
INSERT INTO events
SELECT id, 'account-' || (state % 5000), state % 997,
       json_object('tag', hex(state % 300), 'note', printf('%.*c', 10 + state % 200, 'n'))
FROM draws;

CREATE INDEX events_by_account ON events(account, amount);
UPDATE events SET detail = json_set(detail, '$.owner', upper(account)) WHERE id % 2 = 0;
DELETE FROM events WHERE amount % 5 = 0;

SELECT count(*), sum(length(notes))
FROM (SELECT group_concat(json_extract(detail, '$.note')) AS notes FROM events GROUP BY account);

SELECT json_extract(detail, '$.tag') AS tag, count(DISTINCT account), sum(amount)
FROM events GROUP BY tag ORDER BY tag LIMIT 5;

SELECT sum(length(replace(lower(detail), 'note', account))) FROM events;
