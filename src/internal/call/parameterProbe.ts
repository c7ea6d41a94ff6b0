import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { Connection } from "../driver/driver.ts"

/** The block catches what PREPARE raises, so a statement that does not parse leaves the caller's transaction alive. */
const probeSql = `
do $$
declare
  verdict text;
begin
  begin
    execute 'prepare simpycity_probe as ' || current_setting('simpycity.probe');
    select json_build_object('types', parameter_types::oid[]::int8[]) into verdict
    from pg_catalog.pg_prepared_statements where name = 'simpycity_probe';
    deallocate simpycity_probe;
  exception when others then
    verdict := json_build_object('code', sqlstate, 'message', sqlerrm);
  end;
  perform set_config('simpycity.probe', verdict, true);
end $$`

export type Verdict = { readonly types: ReadonlyArray<number> } | { readonly code: string; readonly message: string }

/**
 * The types that the server takes a statement's parameters for, without running it. One pipeline is one transaction, so
 * this also works behind a pooler. The statement must hold no semicolon.
 */
export const probe = (connection: Connection, sql: string): Effect.Effect<Verdict, SqlError> =>
  Effect.map(
    connection.batch([
      { sql: "select set_config('simpycity.probe', $1, true)", params: [sql] },
      { sql: probeSql },
      { sql: "select current_setting('simpycity.probe') as verdict" }
    ]),
    (results) => JSON.parse(results[2]!.rows[0]!["verdict"] as string) as Verdict
  )
