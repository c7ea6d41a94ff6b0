/** One round trip in a transaction: the opening that the statements need, the statements, and what follows from the answer. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { Answer, Landing, Step } from "../driver/flight.ts"
import { markOpeningFailure } from "../driver/sqlErrors.ts"
import type { Wire } from "../driver/wire.ts"
import { controlIn, renamingBy } from "./control.ts"
import { alreadyEnded, endedByHand } from "./failures.ts"
import type { Level } from "./level.ts"
import type { Request } from "./request.ts"
import type { ServerState } from "./serverState.ts"

/** A savepoint holds a lock on a transaction id of its own from its first write until it ends. */
export const countWriters: Step = {
  sql:
    "select case when pg_catalog.pg_current_xact_id_if_assigned() is null then 0 else (select pg_catalog.count(*) " +
    "from pg_catalog.pg_locks where pid = pg_catalog.pg_backend_pid() and locktype = 'transactionid') end",
  text: true,
  preparedUnder: ""
}

export const countIn = (answer: Answer): number => Number(answer.rows[0]![0])

const enter: Step = { sql: "SAVEPOINT simpycity" }
const leave: Step = { sql: "RELEASE simpycity" }

/** Sends the opening and then the steps. The landing has only the steps' answers. */
export const sendBehindOpening = (
  wire: Wire,
  server: ServerState,
  level: Level,
  steps: ReadonlyArray<Step>,
  { listener, settings }: Pick<Request, "listener" | "settings">
): Effect.Effect<Landing> => {
  const opening = server.openingFor(level, settings)
  if (opening.length + steps.length === 0) {
    return Effect.succeed({ answers: [], error: wire.lost, status: wire.status, sent: false, outdated: false })
  }
  return Effect.map(
    wire.sendReserved([...opening, ...steps], listener),
    ({ answers, error, outdated, sent, status }) => {
      opening.forEach(({ onSuccess }, i) => i < answers.length && onSuccess?.(answers[i]!))
      const failed = opening[answers.length]
      if (sent && error !== undefined && failed !== undefined) {
        markOpeningFailure(error)
        if (failed.level !== undefined) failed.level.failure ??= error
      }
      return { answers: answers.slice(opening.length), error, outdated, sent, status }
    }
  )
}

/** Takes note of how a statement has left the transaction. */
export const noteStatus = (wire: Wire, server: ServerState, level: Level): void => {
  if (wire.lost !== undefined) return
  if (wire.status === "E") server.abort(level)
  else if (wire.status === "I") level.path[0]!.failure ??= endedByHand()
}

/** Must run in the level's turn. */
export const exchange = (
  wire: Wire,
  server: ServerState,
  level: Level,
  request: Request
): Effect.Effect<ReadonlyArray<Answer>, SqlError> => {
  if (level.hasEnded) return Effect.fail(alreadyEnded())
  const steps = request.steps()
  const controls = steps.map(({ sql }) => controlIn(sql))
  if (controls.some((control) => control?._tag === "End")) level.path[0]!.failure ??= endedByHand()
  server.clearWayFor(level)
  const { obstacle } = level
  if (obstacle !== undefined) return Effect.fail(obstacle)

  const canEnclose = steps.length > 0 && server.abortedIn === undefined && controls.every((control) => !control)
  const hosts = canEnclose && !request.reads ? server.hostsOf(level) : []
  const enclosed = hosts.length > 0 || (canEnclose && request.recoverable)
  const after = hosts.length > 0 ? [countWriters, leave, countWriters] : [leave]
  const sending = sendBehindOpening(wire, server, level, enclosed ? [enter, ...steps, ...after] : steps, request)

  return Effect.flatMap(sending, ({ answers, error, sent, status }) => {
    const own = enclosed ? answers.slice(1, 1 + steps.length) : answers
    for (let i = 0; i < own.length; i++) {
      const control = controls[i]
      if (control === undefined) server.renamings += renamingBy(steps[i]!)
      else server.follow(control)
    }
    if (enclosed && request.recoverable && status === "E" && answers.length > 0 && answers.length <= steps.length) {
      server.owe("ROLLBACK TO simpycity", leave.sql)
    } else if (sent) noteStatus(wire, server, level)
    const wrote =
      hosts.length > 0 && sent && (error ? status === "T" : countIn(answers.at(-3)!) > countIn(answers.at(-1)!))
    if (wrote) for (const { guests } of hosts) guests.add(level)
    return error === undefined ? Effect.succeed(own) : Effect.fail(error)
  })
}
