select exceptable.register('InsufficientFunds', 'The account does not cover the amount.', 'Exception', 'LG001');
select exceptable.register('InvalidAmount', 'The amount is out of range.', 'Exception', 'LG002');

create function ledger.get_account(id int) returns ledger.account stable language plpgsql as $$
declare
  account ledger.account;
begin
  select * into account from ledger.account a where a.id = get_account.id and owner = current_setting('ledger.owner');
  if not found then
    perform exceptable.not_found(format('There is no account %s.', id));
  end if;
  return account;
end $$;
comment on function ledger.get_account is 'One of the caller''s own accounts.';

create function ledger.open_account(deposit bigint) returns ledger.account
security definer set search_path = ledger, pg_temp language plpgsql as $$
declare
  opened account;
begin
  if deposit not between 0 and 1e12 then
    perform exceptable.raise('InvalidAmount', 'A deposit is from 0 to 1000000000000 cents.');
  end if;
  insert into account (balance) values (deposit) returning * into opened;
  insert into entry (account_id, amount) values (opened.id, deposit);
  return opened;
end $$;

create function ledger.transfer(source int, target int, amount bigint) returns ledger.account
security definer set search_path = ledger, pg_temp language plpgsql as $$
begin
  if amount <= 0 then
    perform exceptable.raise('InvalidAmount', 'A transfer is of at least one cent.');
  end if;
  if (get_account(source)).balance < amount then
    perform exceptable.raise('InsufficientFunds', format('Account %s does not cover %s cents.', source, amount));
  end if;
  update account set balance = balance + amount where id = target;
  if not found then
    perform exceptable.not_found(format('There is no account %s.', target));
  end if;
  update account set balance = balance - amount where id = source;
  insert into entry (account_id, amount) values (source, -amount), (target, amount);
  return get_account(source);
end $$;
comment on function ledger.transfer is 'Moves money from one of the caller''s accounts to any account, and gives the source.';

create function ledger.statement(account_id int) returns setof ledger.entry stable language sql
as $$ select * from ledger.entry e where e.account_id = $1 order by id $$;
