/** All that reading the catalog needs of a connection. */
import * as Effect from "effect/Effect"

/** Runs a query that gives one value, and returns its text. */
export type ScalarQuery<E> = (sql: string, parameters: ReadonlyArray<string | null>) => Effect.Effect<string | null, E>

/** For a query that gives `json_agg` of its rows. The cast is the boundary where catalog queries get their types. */
export const queryJson = <A, E>(
  queryScalar: ScalarQuery<E>,
  sql: string,
  parameters: ReadonlyArray<string | null> = []
): Effect.Effect<ReadonlyArray<A>, E> =>
  Effect.map(queryScalar(sql, parameters), (text) => JSON.parse(text ?? "[]") as ReadonlyArray<A>)
