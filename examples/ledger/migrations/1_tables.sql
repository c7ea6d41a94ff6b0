create schema ledger;

create table ledger.account (
  id int generated always as identity primary key,
  owner text not null default current_setting('ledger.owner'),
  balance bigint not null check (balance >= 0)
);
comment on column ledger.account.balance is 'In cents.';

create table ledger.entry (
  id bigint generated always as identity primary key,
  account_id int not null references ledger.account,
  amount bigint not null,
  booked_at timestamptz not null default now()
);
create index on ledger.entry (account_id, id);

-- Requests run as this role, which reads only the rows of the owner that the request names, and writes none.
do $$ begin create role ledger_user; exception when duplicate_object then null; end $$;
grant ledger_user to current_user;
grant usage on schema ledger to ledger_user;
grant select on ledger.account, ledger.entry to ledger_user;

alter table ledger.account enable row level security;
alter table ledger.entry enable row level security;
create policy own on ledger.account using (owner = current_setting('ledger.owner'));
create policy own on ledger.entry using (account_id in (select id from ledger.account));
