/**
 * The ancestors of exceptions that do not bring them: a plain RAISE, or the original Exceptable. Outside a transaction the
 * registry is read when one arrives. Inside one that is too late, so a copy is taken beforehand.
 */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { ancestorsIn, loadRegistry, type Registry } from "../catalog/registry.ts"
import { askOn, type Connection } from "../driver/driver.ts"
import type { Lineage } from "./precedence.ts"

export interface RegistryCopy {
  /** For a transaction, which a failure of the read aborts. `undefined` when there is nothing to do, as nearly always. */
  readonly prepare: (connection: Connection) => Effect.Effect<void, SqlError> | undefined
  readonly lineage: Lineage
  readonly forget: () => void
}

/** `outside` gives the calling fiber's connection, unless that is in a transaction. */
export const makeRegistryCopy = (outside: Effect.Effect<Connection | undefined>): RegistryCopy => {
  let copy: Registry | undefined
  const read = (connection: Connection): Effect.Effect<void, SqlError> =>
    Effect.map(loadRegistry(askOn(connection, false)), (registry) => void (copy = registry))
  const lookUp = (name: string): ReadonlyArray<string> => {
    if (copy?.has(name)) return ancestorsIn(copy, name)
    copy = undefined
    return []
  }
  return {
    prepare: (connection) => (copy === undefined ? read(connection) : undefined),
    // If this read fails, the error that is being matched is still the one to report.
    lineage: (name) =>
      Effect.flatMap(outside, (connection) =>
        Effect.map(connection ? Effect.ignore(read(connection)) : Effect.void, () => lookUp(name))
      ),
    forget: () => void (copy = undefined)
  }
}
