/** Runs statements outside a transaction, with their settings in the same round trip. */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { Answer, Landing, Step } from "../driver/flight.ts"
import type { Pool } from "../driver/pool.ts"
import { markOpeningFailure } from "../driver/sqlErrors.ts"
import type { Wire } from "../driver/wire.ts"
import { controlIn, isOrdinary } from "./control.ts"
import { begunByHand, settingsInManualTransaction } from "./failures.ts"
import type { Request } from "./request.ts"
import { applyAll } from "./settingSteps.ts"

type Answers = Effect.Effect<ReadonlyArray<Answer>, SqlError>

const begins = ({ sql }: Step): boolean => controlIn(sql)?._tag === "Begin"

/** A failure has undone the whole flight, so one whose prepared statement was outdated can be sent again. */
const fly = (
  pool: Pool,
  wire: Wire,
  steps: ReadonlyArray<Step>,
  request: Request,
  answersOf: (landing: Landing) => Answers,
  again = true
): Answers =>
  Effect.flatMap(pool.send(wire, steps, request.listener), (landing) => {
    if (landing.status === "I" || wire.lost !== undefined) {
      return landing.outdated && again ? fly(pool, wire, steps, request, answersOf, false) : answersOf(landing)
    }
    if (!pool.shared) return answersOf(landing)
    // A plain `sql` query has left it in a transaction, which would take with it whatever ran here.
    wire.canceller.discard("The connection was closed, because it had returned to the pool inside a transaction")
    return Effect.fail(begunByHand())
  })

const allAnswers = ({ answers, error }: Landing): Answers => (error ? Effect.fail(error) : Effect.succeed(answers))

/**
 * The steps of a flight are one implicit transaction. But in that a procedure or a DO block could commit, and go on
 * without the settings. In an explicit one the server refuses it, and COMMIT rolls back after a failure.
 */
const underSettings = (pool: Pool, wire: Wire, steps: ReadonlyArray<Step>, request: Request): Answers => {
  if (steps.some(begins) || (!pool.shared && wire.status !== "I")) return Effect.fail(settingsInManualTransaction())
  const setting = applyAll(request.settings)
  const implicit = steps.every(({ sql }) => isOrdinary(sql))
  const all = implicit ? [setting, ...steps] : [{ sql: "BEGIN" }, setting, ...steps, { sql: "COMMIT", always: true }]
  const first = implicit ? 1 : 2
  return fly(pool, wire, all, request, ({ answers, error, sent }) => {
    if (error === undefined) return Effect.succeed(answers.slice(first, first + steps.length))
    return Effect.fail(sent && answers.length < first ? markOpeningFailure(error) : error)
  })
}

export const autocommit = (pool: Pool, request: Request, context: Context.Context<never>): Answers =>
  pool.borrow(context, (wire) => {
    const steps = request.steps()
    if (steps.length === 0) return Effect.succeed([])
    if (request.settings.layers.length > 0) return underSettings(pool, wire, steps, request)
    return pool.shared && steps.some(begins) ? Effect.fail(begunByHand()) : fly(pool, wire, steps, request, allAnswers)
  })
