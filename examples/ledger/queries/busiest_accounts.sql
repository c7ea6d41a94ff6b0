-- The caller's accounts, from the one with the most entries.
select account_id, count(*)::int as entries
from ledger.entry
group by account_id
order by entries desc, account_id
limit :top::int
