/** A transaction's round trips: the opening that statements need, the statements, and what follows from the answer. */
import * as Exit from "effect/Exit"
import type { Answer, Landing, Listener, Step } from "../driver/flight.ts"
import { markOpeningFailure } from "../driver/sqlErrors.ts"
import type { Wire } from "../driver/wire.ts"
import { controlIn, renamingsAfter } from "./control.ts"
import { alreadyEnded, endedByHand } from "./failures.ts"
import type { Level } from "./level.ts"
import type { Request } from "./request.ts"
import type { ServerState } from "./serverState.ts"
import type { Done } from "./turns.ts"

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

type OnLanding = (landing: Landing) => void

/** Each method must be called in a turn. */
export class Exchange {
  readonly wire: Wire
  readonly server: ServerState
  /** The application holds the connection too, so the driver may be running something on it. */
  private readonly isLent: boolean

  constructor(wire: Wire, server: ServerState, isLent: boolean) {
    this.wire = wire
    this.server = server
    this.isLent = isLent
  }

  launch(steps: ReadonlyArray<Step>, listener: Listener, onLanding: OnLanding): void {
    const { wire } = this
    const settle: OnLanding = (landing) => wire.canceller.settle(landing, onLanding)
    if (this.isLent) wire.launchInTurn(steps, listener, settle)
    else wire.launch(steps, listener, settle)
  }

  /** The landing has only the answers of the steps. */
  launchBehindOpening(
    level: Level,
    steps: ReadonlyArray<Step>,
    { listener, settings }: Pick<Request, "listener" | "settings">,
    onLanding: OnLanding
  ): void {
    const opening = this.server.openingFor(level, settings)
    if (opening.length === 0) return this.launch(steps, listener, onLanding)
    this.launch([...opening, ...steps], listener, ({ answers, error, outdated, sent, status }) => {
      opening.forEach(({ onSuccess }, i) => i < answers.length && onSuccess?.(answers[i]!))
      const failed = opening[answers.length]
      if (sent && error !== undefined && failed !== undefined) {
        markOpeningFailure(error)
        if (failed.level !== undefined) failed.level.failure ??= error
      }
      onLanding({ answers: answers.slice(opening.length), error, outdated, sent, status })
    })
  }

  /** Takes note of how a statement has left the transaction. */
  noteStatus(level: Level): void {
    const { lost, status } = this.wire
    if (lost !== undefined) return
    if (status === "E") this.server.abort(level)
    else if (status === "I") level.path[0]!.failure ??= endedByHand()
  }

  run(level: Level, request: Request, done: Done<ReadonlyArray<Answer>>): void {
    const { server } = this
    if (level.hasEnded) return done(Exit.fail(alreadyEnded()))
    const steps = request.steps()
    const controls = steps.map(({ sql }) => controlIn(sql))
    if (controls.some((control) => control?._tag === "End")) level.path[0]!.failure ??= endedByHand()
    server.clearWayFor(level)
    const { obstacle } = level
    if (obstacle !== undefined) return done(Exit.fail(obstacle))

    if (steps.length > 0 && !request.reads) for (const around of level.path) around.mayHaveWritten = true

    // A savepoint of their own lets the steps fail alone, or shows whether they wrote into the savepoint of another fiber.
    const canEnclose = steps.length > 0 && server.abortedIn === undefined && controls.every((control) => !control)
    const hosts = canEnclose && !request.reads ? server.hostsOf(level) : []
    const recoverable = canEnclose && request.recoverable === true
    const after = hosts.length > 0 ? [countWriters, leave, countWriters] : recoverable ? [leave] : undefined

    this.launchBehindOpening(level, after ? [enter, ...steps, ...after] : steps, request, (landing) => {
      const { answers, error, sent, status } = landing
      const own = after ? answers.slice(1, 1 + steps.length) : answers
      for (let i = 0; i < own.length; i++) {
        const control = controls[i]
        if (control === undefined) server.renamings = renamingsAfter(server.renamings, steps[i]!)
        else server.follow(control)
      }
      if (recoverable && status === "E" && answers.length > 0 && own.length < steps.length) {
        server.owe("ROLLBACK TO simpycity", leave.sql)
      } else if (sent) this.noteStatus(level)
      if (hosts.length > 0 && sent && (error ? status === "T" : countIn(answers.at(-3)!) > countIn(answers.at(-1)!))) {
        for (const { guests } of hosts) guests.add(level)
      }
      done(error === undefined ? Exit.succeed(own) : Exit.fail(error))
    })
  }
}
