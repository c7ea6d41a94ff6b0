/** The SQL of the `exceptable` schema. */
import { ancestryPrefix } from "../text/exceptions.ts"

/** Raise this with any change below, and make the change safe to apply to every earlier version. */
const version = 1

const table = `
    if to_regnamespace('exceptable') is null then
      create schema exceptable;
    end if;
    create table if not exists exceptable.exceptions (
      name text primary key,
      description text not null,
      parent text references exceptable.exceptions (name)
    );
    alter table exceptable.exceptions add column if not exists sqlstate text;
    insert into exceptable.exceptions (name, description, parent) values
      ('Exception', 'The ancestor of the standard exceptions.', null),
      ('NotFoundException', 'What was asked for does not exist.', 'Exception'),
      ('NotAuthorizedException', 'The caller may not do this.', 'Exception')
    on conflict do nothing;`

/** A parameter cannot be renamed, so the original functions have to go. One that a view or routine holds on to is moved. */
const retireOriginals = `
    for original in
      select oid::regprocedure as signature, proname, pronargs,
        pg_get_function_arguments(oid) as parameters, pg_get_function_result(oid) as result
      from pg_proc
      where pronamespace = 'exceptable'::regnamespace and proargtypes[0] = 'text'::regtype
        and proname in ('raise', 'register', 'not_found', 'not_authorized') and starts_with(proargnames[1], 'in_')
    loop
      upgrading := true;
      begin
        execute format('drop function %s', original.signature);
      exception when dependent_objects_still_exist then
        execute format('alter function %s rename to %I', original.signature, original.proname || '_original');
        forwarders := forwarders || format(
          'create or replace function exceptable.%I(%s) returns %s language sql as %L',
          original.proname || '_original', original.parameters, original.result,
          format('select exceptable.%I(%s)', original.proname, left('$1, $2, $3', original.pronargs * 4 - 2)));
      end;
    end loop;`

const functions = `
    create or replace function exceptable.raise(name text, message text, data jsonb default null) returns void
    language plpgsql set search_path = pg_catalog, pg_temp as $body$
    declare
      entry record;
      code text;
      line text[] := array[name];
    begin
      select e.parent, e.sqlstate into entry from exceptable.exceptions e where e.name = line[1];
      if not found then
        raise undefined_object using
          message = format('exception "%s" is not registered', name),
          detail = format('It was raised with the message: %s', message),
          hint = 'Correct the name, or add it with exceptable.register.';
      end if;
      code := coalesce(entry.sqlstate, 'P0001');
      while entry.parent <> all (line) loop
        line := line || entry.parent;
        select e.parent, e.sqlstate into entry from exceptable.exceptions e where e.name = entry.parent;
      end loop;
      -- The ancestors travel with the error, because the client's transaction can no longer look them up.
      if data is null then
        raise exception using errcode = code, message = concat(name, '::', message),
          datatype = '${ancestryPrefix}' || array_to_string(line[2:], '::');
      end if;
      raise exception using errcode = code, message = concat(name, '::', message), detail = data::text,
        datatype = '${ancestryPrefix}' || array_to_string(line[2:], '::');
    end $body$;

    create or replace function exceptable.not_found(message text) returns void
    language sql set search_path = pg_catalog, pg_temp
    as $body$ select exceptable.raise('NotFoundException', message) $body$;

    create or replace function exceptable.not_authorized(message text) returns void
    language sql set search_path = pg_catalog, pg_temp
    as $body$ select exceptable.raise('NotAuthorizedException', message) $body$;

    create or replace function exceptable.register(name text, description text, parent text default null, "sqlstate" text default null)
    returns boolean language plpgsql set search_path = pg_catalog, pg_temp as $body$
    #variable_conflict use_column
    begin
      -- Two concurrent calls could otherwise each add half of a cycle.
      lock table exceptable.exceptions in share row exclusive mode;
      if ($1 ~ '^[A-Za-z_][A-Za-z0-9_]*$') is not true and not exists (select from exceptable.exceptions where name = $1) then
        raise invalid_parameter_value using message = format('"%s" is not an exception name', $1),
          hint = 'Use letters, digits and underscores, and do not start with a digit.';
      end if;
      if $4 !~ '^(?!00)[0-9A-Z]{5}$' then
        raise invalid_parameter_value using message = format('"%s" is not the SQLSTATE of an error', $4),
          hint = 'Use five digits or capital letters, and do not start with 00.';
      end if;
      if $1 in (
        with recursive line (name) as (select $3 union select e.parent from exceptable.exceptions e join line using (name))
        select name from line
      ) then
        raise invalid_parameter_value using message = format('the parent "%s" would make a cycle through "%s"', $3, $1);
      end if;
      if $3 is not null and not exists (select from exceptable.exceptions where name = $3) then
        raise undefined_object using message = format('the parent "%s" is not registered', $3);
      end if;
      insert into exceptable.exceptions (name, description, parent, sqlstate) values ($1, coalesce($2, ''), $3, $4)
      on conflict (name) do update
        set description = excluded.description, parent = excluded.parent, sqlstate = excluded.sqlstate;
      return true;
    end $body$;

    grant usage on schema exceptable to public;
    grant select on exceptable.exceptions to public;
    grant execute on function exceptable.raise(text, text, jsonb), exceptable.not_found(text), exceptable.not_authorized(text)
      to public;
    revoke all on function exceptable.register(text, text, text, text) from public;`

/** With varchar, these lose every positional call to the functions above, and are left the calls by the original names. */
const originalNames = `
    if upgrading then
      create or replace function exceptable.raise(in_name varchar, in_reason varchar) returns void
      language sql as 'select exceptable.raise($1::pg_catalog.text, $2::pg_catalog.text)';
      create or replace function exceptable.not_found(in_reason varchar) returns void
      language sql as 'select exceptable.not_found($1::pg_catalog.text)';
      create or replace function exceptable.not_authorized(in_reason varchar) returns void
      language sql as 'select exceptable.not_authorized($1::pg_catalog.text)';
      create or replace function exceptable.register(in_type varchar, in_description varchar, in_parent varchar default null)
      returns boolean language sql as 'select exceptable.register($1::pg_catalog.text, $2::pg_catalog.text, $3::pg_catalog.text)';
      grant execute on function exceptable.raise(varchar, varchar), exceptable.not_found(varchar), exceptable.not_authorized(varchar)
        to public;
      revoke all on function exceptable.register(varchar, varchar, varchar) from public;
      foreach forwarder in array forwarders loop
        execute forwarder;
      end loop;
    end if;`

/** The format that is installed: 0 for the original Exceptable, and no row for none. */
export const formatSql = `select coalesce(substring(obj_description(c.oid, 'pg_class') from 'Format ([0-9]+)[.]$')::int, 0)
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where n.nspname = 'exceptable' and c.relname = 'exceptions'`

/** One statement, so that it is atomic and any client or migration tool can send it. */
export const installSql = `-- Installs or upgrades the exceptable schema of simpycity.
do $exceptable$
declare
  installed int;
  original record;
  upgrading boolean := false;
  forwarders text[] := '{}';
  forwarder text;
  messages text := current_setting('client_min_messages');
begin
  perform pg_advisory_xact_lock(hashtextextended('simpycity exceptable', 0));
  installed := (${formatSql});
  -- A schema-only dump has the comment, but not the rows.
  if installed = ${version} then
    if not exists (select from exceptable.exceptions) then
      installed := null;
    end if;
  end if;

  if installed is null or installed < ${version} then
    set local client_min_messages = warning;${table}
${retireOriginals}
${functions}
${originalNames}

    comment on table exceptable.exceptions is 'The exceptions that exceptable.raise knows. Format ${version}.';
    perform set_config('client_min_messages', messages, true);
  end if;
end $exceptable$;
`
