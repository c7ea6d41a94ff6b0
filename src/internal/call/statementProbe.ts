/** Asks the server for the types of a statement's parameters and columns, in one round trip and without running it. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { readWithTypes } from "../catalog/loadTypes.ts"
import type { Attribute, NamedTypes, PgType } from "../catalog/types.ts"
import { withTypesSql } from "../catalog/typesSql.ts"
import type { Connection } from "../driver/driver.ts"
import { formatList } from "../text/literals.ts"

/** A prepared statement outlives a failure, so this also runs first, for a probe that was cancelled. */
const dropPrepared = `
  for leftover in select name from pg_catalog.pg_prepared_statements where name like 'simpycity probe %' loop
    execute format('deallocate %I', leftover);
  end loop;`

/**
 * The block catches what it raises, so a statement that does not parse leaves the caller's transaction alive.
 *
 * No catalog has the names of a statement's columns. An outer join makes a row of NULLs of its empty form, and that row
 * has their names and types.
 */
const probeSql = `
do $$
declare
  question json := current_setting('simpycity.probe');
  empty text := question ->> 'empty';
  parameters oid[]; results oid[]; names text[]; problem json; nulls text; leftover text;
begin
  ${dropPrepared}
  begin
    execute 'prepare "simpycity probe 1" as ' || (question ->> 'sql');
    select parameter_types into parameters from pg_catalog.pg_prepared_statements where name = 'simpycity probe 1';
    if empty is not null then
      nulls := coalesce('(' || (select string_agg('null', ',') from unnest(parameters)) || ')', '');
      execute format('prepare "simpycity probe 2" as select array(select json_object_keys(row_to_json(x.*))) '
        'from (select r.* from (select) d left join (%s offset 0) r on true) x', empty);
      execute 'execute "simpycity probe 2"' || nulls into names;
      execute format('prepare "simpycity probe 3" as select array[%s]::oid[] '
        'from (select) d left join (%s offset 0) r%s on true',
        (select string_agg(format('pg_typeof(c%s)', i), ',') from generate_subscripts(names, 1) i), empty,
        '(' || (select string_agg(concat('c', i), ',') from generate_subscripts(names, 1) i) || ')');
      execute 'execute "simpycity probe 3"' || nulls into results;
    elsif current_setting('server_version_num')::int >= 160000 then
      select result_types into results from pg_catalog.pg_prepared_statements where name = 'simpycity probe 1';
    end if;
  exception when others then
    problem := json_build_object('code', sqlstate, 'message', sqlerrm);
  end;
  ${dropPrepared}
  perform set_config('simpycity.probe', json_build_object(
    'parameters', parameters::int8[], 'results', results::int8[], 'names', names, 'problem', problem)::text, true);
end $$`

const answerSql = withTypesSql(`
select answer, array(select oid::oid from json_each(answer),
    json_array_elements_text(case when key in ('parameters', 'results') and value::text <> 'null' then value end) oid),
  $1::text[]
from (select current_setting('simpycity.probe')::json) probe(answer)`)

interface Answer {
  readonly parameters: ReadonlyArray<number> | null
  readonly results: ReadonlyArray<number> | null
  readonly names: ReadonlyArray<string> | null
  readonly problem: { readonly code: string; readonly message: string } | null
}

export interface Probed {
  /** What the server said of a statement that does not parse. */
  readonly problem?: Answer["problem"]
  readonly parameters: ReadonlyArray<PgType>
  /** Only if they were asked for, and the empty form could be run. */
  readonly columns?: ReadonlyArray<Attribute> | undefined
  /** The types of the columns, as far as the server told them. */
  readonly results: ReadonlyArray<PgType>
  readonly named: NamedTypes
}

/** In this form the server does not even plan a query, so nothing in it is evaluated. */
export const emptyForm = (sql: string): string => `select * from (select * from (${sql}) q offset 0) r where false`

/** One pipeline is one transaction, so this also works behind a pooler. The statement must hold no semicolon. */
export const probe = (
  connection: Connection,
  sql: string,
  options: { readonly columns: boolean; readonly typeNames: ReadonlyArray<string> }
): Effect.Effect<Probed, SqlError> => {
  const question = JSON.stringify({ sql, empty: options.columns ? emptyForm(sql) : null })
  return Effect.map(
    connection.batch([
      { sql: "select set_config('simpycity.probe', $1, true)", params: [question] },
      { sql: probeSql },
      { sql: answerSql, params: [formatList(options.typeNames)] }
    ]),
    (answers) => {
      const { named, typeOf, value } = readWithTypes<Answer>(answers[2]!.rows[0]!["answer"] as string)
      const results = value.results?.map(typeOf)
      return {
        problem: value.parameters === null ? value.problem : null,
        parameters: value.parameters?.map(typeOf) ?? [],
        columns: results && value.names?.map((name, i) => ({ name, type: results[i]! })),
        results: results ?? [],
        named
      }
    }
  )
}
