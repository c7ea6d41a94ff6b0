/**
 * What matching an error may need from the catalog: the ancestors of an exception that does not bring them, and the parents
 * of a partition. Outside a transaction it is read when such an error arrives. Inside one that is too late, because the
 * error has aborted it, so a copy is taken beforehand.
 */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { loadPartitions, parentsIn, type Partitions } from "../catalog/partitions.ts"
import { ancestorsIn, loadRegistry, type Registry } from "../catalog/registry.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"
import { detach, endsWithin } from "../driver/deadlines.ts"
import { scalarQueryOn } from "../driver/driver.ts"
import type { Lineage } from "../failure/precedence.ts"
import { Session } from "../transaction/session.ts"
import type { Sessions } from "../transaction/sessions.ts"
import { Settings } from "../transaction/settings.ts"

type Read = Effect.Effect<void, SqlError>

export interface ServerLineage extends Lineage {
  /** To run before a statement. It is `undefined` when there is nothing to do, as nearly always. */
  readonly prepare: (errors: ReadonlyArray<ErrorSpec>, session: Session) => Read | undefined
  readonly forget: () => void
}

/** Every connection may be held by a transaction that waits as this one does. */
const otherConnectionMillis = 1000

/** If a read after an error fails, that error is still the one to report. */
export const serverLineage = (sessions: Sessions): ServerLineage => {
  let registry: Registry | undefined
  let partitions: Partitions | undefined
  /** The violations that the partitions were read again for, since a partition can be newer than the copy. */
  const seen = new Set<string>()

  const readRegistry = (session: Session): Read =>
    Effect.map(loadRegistry(scalarQueryOn(session.with({ reads: true }), false)), (read) => void (registry = read))

  const readPartitions = (session: Session): Read =>
    Effect.map(loadPartitions(scalarQueryOn(session.with({ reads: true }), false)), (read) => void (partitions = read))

  const readPartitionsBeside = ({ pool }: Session): Effect.Effect<unknown> =>
    pool.shared
      ? Effect.flatMap(detach(readPartitions(new Session(pool, undefined, Settings.none))), (reading) =>
          endsWithin(reading, otherConnectionMillis)
        )
      : Effect.void

  const currentSession = Effect.withFiber(({ context }) => Effect.succeed(sessions.at(context)))

  return {
    prepare: (errors, session) => {
      if (errors.length === 0 || !session.inTransaction) return undefined
      const lacksPartitions = partitions === undefined && errors.some(({ isTable }) => isTable !== undefined)
      if (registry !== undefined) return lacksPartitions ? readPartitions(session) : undefined
      return Effect.andThen(readRegistry(session), lacksPartitions ? readPartitions(session) : Effect.void)
    },

    ancestors: Effect.fnUntraced(function* (name) {
      const session = yield* currentSession
      if (session?.inTransaction === false) yield* Effect.ignore(readRegistry(session))
      if (registry?.has(name)) return ancestorsIn(registry, name)
      registry = undefined
      return []
    }),

    parents: Effect.fnUntraced(function* (violated) {
      const session = yield* currentSession
      const key = JSON.stringify(violated)
      if (session === undefined || (partitions !== undefined && seen.has(key)))
        return parentsIn(partitions ?? new Map(), violated)
      yield* session.inTransaction ? readPartitionsBeside(session) : Effect.ignore(readPartitions(session))
      const parents = parentsIn(partitions ?? new Map(), violated)
      // Another connection does not see what this transaction has made.
      if (session.inTransaction && parents.length === 0) partitions = undefined
      seen.add(key)
      return parents
    }),

    forget: () => {
      registry = partitions = undefined
      seen.clear()
    }
  }
}
