/** Callers who share a round trip, with one statement for each function among them, and what each gets from it. */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import type { SqlError } from "effect/sql/SqlError"
import { attempt, Refusal } from "../core/refusal.ts"
import type { Query } from "../driver/driver.ts"
import { serverFields } from "../driver/errorFields.ts"
import type { Answer } from "../driver/flight.ts"
import { isOpeningFailure } from "../driver/sqlErrors.ts"
import type { Arguments, Plan } from "../plan/plan.ts"
import type { Row } from "../plan/reader.ts"
import type { Session } from "../transaction/session.ts"
import { byCall } from "./batch.ts"

export type Outcome =
  | { readonly _tag: "Rows"; readonly rows: ReadonlyArray<Row> }
  /** It would have met this error alone too. */
  | { readonly _tag: "Failed"; readonly error: SqlError }
  /** Nobody else wants to go with it. */
  | { readonly _tag: "Lone" }
  /** The round trip ended in an error or a notice that may be anyone's, so each has to find out for itself. */
  | { readonly _tag: "Unclear" }

export interface Caller {
  readonly plan: Plan
  readonly args: Arguments
  readonly session: Session
  readonly context: Context.Context<never>
  readonly resume: (outcome: Outcome) => void
  party?: Party
}

export interface PartyEvents {
  /** The last chance to join. */
  readonly onConnection: () => void
  readonly onEnd: (error: SqlError | undefined) => void
  /** Half of a statement's callers have had their rows, and this one is next. */
  readonly onHalfway: (caller: Caller) => void
}

type Ending = Exit.Exit<ReadonlyArray<Answer>, SqlError>

const unclear: Outcome = { _tag: "Unclear" }

/** Beyond this, a larger statement saves nothing, and another connection could be working too. */
const maxCallers = 1000

/** How long the others wait for a statement that still has the work of an interrupted caller in it. */
const patienceMillis = 100

const queryFor = (plan: Plan, callers: ReadonlyArray<Caller>): Query => {
  const { parameters, sql } =
    callers.length === 1 ? plan.bind(callers[0]!.args) : plan.bindGathered!(callers.map(({ args }) => args))
  return { sql, parameters, prepare: plan.prepare, text: plan.output._tag !== "Known" }
}

export class Party {
  private readonly callers = new Set<Caller>()
  /** The callers of each statement, once those are sent. */
  private statements: Array<ReadonlyArray<Caller>> | undefined
  private readonly notices: Array<unknown> = []
  private fiber: Fiber.Fiber<ReadonlyArray<Answer>, SqlError> | undefined
  private patience: ReturnType<typeof setTimeout> | undefined

  /** It has yet to get a connection, and has room. */
  get isOpen(): boolean {
    return this.statements === undefined && this.callers.size > 0 && this.callers.size < maxCallers
  }

  add(caller: Caller): void {
    caller.party = this
    this.callers.add(caller)
  }

  /** Takes over the callers of a party that is waiting for a connection, if there is room for them. */
  absorb(other: Party): void {
    const { callers, fiber } = other
    if (other === this || fiber === undefined || !other.isOpen || this.callers.size + callers.size > maxCallers) return
    for (const caller of callers) this.add(caller)
    callers.clear()
    fiber.interruptUnsafe()
  }

  /** For a caller that is interrupted. The last one cancels the statement, as it would its own. */
  leave(caller: Caller): Effect.Effect<void> {
    const { callers, fiber } = this
    if (!callers.delete(caller) || fiber === undefined) return Effect.void
    if (callers.size === 0) return Fiber.interrupt(fiber)
    if (this.statements !== undefined) this.patience ??= setTimeout(() => fiber.interruptUnsafe(), patienceMillis)
    return Effect.void
  }

  /** Runs in a fiber of its own, which no one caller's interruption reaches. */
  start({ onConnection, onEnd, onHalfway }: PartyEvents): void {
    const founders = [...this.callers]
    const { context, session } = founders[0]!
    const sending = session.with({ overheard: this.notices, reads: true, recoverable: true }).sendWhenFree(() => {
      onConnection()
      return this.queries()
    })
    this.fiber = Effect.runForkWith(context)(sending)
    this.fiber.addObserver((exit) => {
      const error = Option.getOrUndefined(Exit.findErrorOption(exit))
      const callers = [...this.callers]
      this.callers.clear()
      clearTimeout(this.patience)
      onEnd(error)
      if (error === undefined) this.shareOut(exit, onHalfway)
      else for (const caller of this.blamed(error, founders, callers)) caller.resume({ _tag: "Failed", error })
      // Only the first outcome counts.
      for (const caller of callers) caller.resume(unclear)
    })
  }

  /** An argument that cannot be sent keeps its statement back. */
  private queries(): ReadonlyArray<Query> {
    const queries: Array<Query> = []
    this.statements = []
    for (const [plan, callers] of Map.groupBy(this.callers, ({ plan }) => plan)) {
      const query = attempt(() => queryFor(plan, callers))
      if (query instanceof Refusal) continue
      queries.push(query)
      this.statements.push(callers)
    }
    return queries
  }

  private shareOut(exit: Ending, onHalfway: PartyEvents["onHalfway"]): void {
    if (Exit.isFailure(exit) || this.notices.length > 0) return
    this.statements!.forEach((callers, i) => {
      const { rows } = exit.value[i]!
      const shares = callers.length === 1 ? [rows] : byCall(rows, callers.length)
      callers.forEach((caller, call) => {
        if (call > 0 && call === callers.length >> 1) onHalfway(caller)
        caller.resume({ _tag: "Rows", rows: shares[call]! })
      })
    })
  }

  /** Those whose own the error is. */
  private blamed(error: SqlError, founders: ReadonlyArray<Caller>, all: ReadonlyArray<Caller>): ReadonlyArray<Caller> {
    // Those who joined later have not waited out their own `acquireTimeout`.
    if (this.statements === undefined) return founders
    // On a replica a conflict inside a savepoint ends the connection, so there would be no second try to show it to `retry`.
    const isConflict = founders[0]!.session.inTransaction && serverFields(error)?.code === "40001"
    if (isConflict || isOpeningFailure(error)) return all
    const sent = this.statements.flat()
    return sent.length === 1 && this.notices.length === 0 ? sent : []
  }
}
