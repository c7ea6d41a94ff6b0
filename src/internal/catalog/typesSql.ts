/** The query that reads types from the catalog, in the same statement as whatever uses them. */

/**
 * `subject` is a query of one row: any JSON, then the oids and the names of the types that it needs. The result is that
 * JSON, with those types and every type that they are made of. JSON has an oid as a string, hence each `::int8`.
 */
export const withTypesSql = (subject: string, comments = false): string => `
with recursive subject(value, oids, names) as materialized (${subject}),
named as materialized (select name, to_regtype(name)::oid from subject, unnest(names) name),
reached(oid) as (
  select unnest(oids || array(select to_regtype from named)) from subject
  union
  select part.oid
  from reached, lateral (select * from pg_catalog.pg_type where oid = reached.oid offset 0) t, lateral (
    select t.typelem
    union all select t.typbasetype
    union all select atttypid from pg_catalog.pg_attribute where attrelid = t.typrelid and attnum > 0
    union all select rngsubtype from pg_catalog.pg_range where rngtypid = t.oid
    union all select rngtypid from pg_catalog.pg_range where rngmultitypid = t.oid
  ) part(oid)
  where part.oid <> 0
)
select json_build_object(
  'value', (select value from subject),
  'named', array(select json_build_array(name, to_regtype::int8) from named where to_regtype is not null),
  'types', coalesce(json_agg(found), '[]')
)::text as answer from (
  select t.oid::int8, n.nspname as schema, t.typname as name, format_type(t.oid, null) as formatted,
    ${comments ? "coalesce(obj_description(t.oid, 'pg_type'), obj_description(t.typrelid, 'pg_class'))" : "null"}
      as comment,
    t.typsend::text as send, t.typdelim::text as delimiter, t.typarray <> 0 as "hasArray", t.typtype = 'p' as pseudo,
    pg_type_is_visible(t.oid) as visible, has_schema_privilege(n.oid, 'USAGE') as usable,
    current_setting('extra_float_digits')::int < 1 as "roundsFloats",
    t.typnotnull as "notNull", t.typrelid::int8 as relation,
    case t.typtype when 'd' then 'domain' when 'c' then 'composite' when 'e' then 'enum' when 'r' then 'range'
      when 'm' then 'multirange'
      else case when t.oid = (select typarray from pg_catalog.pg_type where oid = t.typelem) then 'array' else 'base' end
    end as form,
    coalesce((select rngsubtype from pg_catalog.pg_range where rngtypid = t.oid),
      (select rngtypid from pg_catalog.pg_range where rngmultitypid = t.oid),
      nullif(t.typbasetype, 0), t.typelem)::int8 as inner,
    array(select enumlabel from pg_catalog.pg_enum where enumtypid = t.oid order by enumsortorder) as labels,
    (select json_build_object('schema', (select nspname from pg_catalog.pg_namespace where oid = oprnamespace),
        'visible', pg_operator_is_visible(o.oid), 'usable', has_schema_privilege(oprnamespace, 'USAGE'))
      from pg_catalog.pg_operator o
      where oprname = '=' and oprleft = t.oid and oprright = t.oid
        and (pg_operator_is_visible(o.oid) or oprnamespace = t.typnamespace)
      order by pg_operator_is_visible(o.oid) desc limit 1) as equality,
    (select json_agg(json_build_object('name', attname, 'type', atttypid::int8, 'notNull', attnotnull,
        'dimensions', attndims, 'comment', ${comments ? "col_description(attrelid, attnum)" : "null"}) order by attnum)
      from pg_catalog.pg_attribute where attrelid = t.typrelid and attnum > 0 and not attisdropped) as attributes
  from pg_catalog.pg_type t join pg_catalog.pg_namespace n on n.oid = t.typnamespace
  where t.oid = any(array(select oid from reached))
) found`
