/** The `gather` option: which concurrent calls go together, and how each still gets what it would have got alone. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { serverFields } from "../driver/errorFields.ts"
import { staleMarker } from "../plan/guards.ts"
import type { Plan } from "../plan/plan.ts"
import type { Session } from "../transaction/session.ts"
import { type Caller, type Outcome, Party, type PartyEvents } from "./gatherParty.ts"
import { resultOf } from "./results.ts"
import { type Call, runCall } from "./single.ts"
import { stalenessOf } from "./staleness.ts"

interface LobbyOptions {
  /** Calls share connections anyway, so none is ever waited for. */
  readonly multiplex: boolean
  readonly onIdle: () => void
  readonly onFailure: (error: SqlError) => void
  readonly onHalfway: PartyEvents["onHalfway"]
}

const lone: Outcome = { _tag: "Lone" }

/** Fewer are not worth a statement of their own. */
const minToHurry = 16

/** The callers at one level of one transaction, or outside any, under the same settings. */
class Lobby {
  /** Those of this turn of the event loop. */
  private readonly arrivals = new Set<Caller>()
  /** The newest party of each function, or the one for all. */
  private readonly parties = new Map<Plan | undefined, Party>()
  /** Parties and lone calls that have not ended. */
  private underWay = 0
  private isScheduled = false
  private readonly options: LobbyOptions

  constructor(options: LobbyOptions) {
    this.options = options
  }

  /** Lets a call go by itself at once, if nobody else is here. It has to say when it has `ended`. */
  passThrough(): boolean {
    if (this.underWay > 0 || this.isScheduled) return false
    this.underWay++
    return true
  }

  enter(caller: Caller, schedule: (task: () => void) => void): void {
    this.arrivals.add(caller)
    if (!this.isScheduled) schedule(() => this.dispatch())
    this.isScheduled = true
  }

  leave(caller: Caller): Effect.Effect<void> {
    this.arrivals.delete(caller)
    return caller.party?.leave(caller) ?? Effect.void
  }

  readonly ended = (): undefined => {
    if (--this.underWay === 0 && !this.isScheduled) this.options.onIdle()
  }

  /**
   * Callers in a loop come back as they get their results. In one statement they would all wait for the server, and then the
   * server for all of them. So the first half go ahead, if another connection can take the second.
   */
  hurry({ plan, session }: Caller): void {
    if (this.underWay > 0 || this.arrivals.size < minToHurry || session.inTransaction || !session.pool.shared) return
    if ([...this.arrivals].every((caller) => caller.plan === plan)) this.sendArrivals()
  }

  private dispatch(): void {
    this.isScheduled = false
    this.sendArrivals()
  }

  private sendArrivals(): void {
    const arrivals = [...this.arrivals]
    this.arrivals.clear()
    if (this.underWay++ === 0 && arrivals.length === 1) return arrivals[0]!.resume(lone)
    const founded = arrivals.flatMap((caller) => this.seat(caller))
    for (const start of founded) start()
    this.ended()
  }

  /** If the caller has to found a party, gives what starts it. */
  private seat(caller: Caller): ReadonlyArray<() => void> {
    const { inTransaction, settings } = caller.session
    // Callers under the same settings are likely to be one request, which together needs one connection and sets them once.
    const isRequest = settings.layers.length > 0
    // Different functions stay apart while each can have a connection to itself.
    const key = inTransaction || (isRequest && this.options.multiplex) ? undefined : caller.plan
    const open = this.parties.get(key)
    const party = open?.isOpen ? open : new Party()
    party.add(caller)
    if (party === open) return []
    this.parties.set(key, party)
    this.underWay++
    const onConnection = (): void => {
      if (isRequest) for (const other of this.parties.values()) party.absorb(other)
    }
    const onEnd = (error: SqlError | undefined): void => {
      if (this.parties.get(key) === party) this.parties.delete(key)
      if (error !== undefined) this.options.onFailure(error)
      this.ended()
    }
    return [() => party.start({ onConnection, onEnd, onHalfway: this.options.onHalfway })]
  }
}

const abortingSql = "select 'simpycity: a gathered call has failed, which aborts its transaction'::pg_catalog.int4"

/**
 * In a transaction these calls run under a savepoint, so that the failure of one does not cost the others their results.
 * Alone it would have aborted the transaction, so that is done now, behind the others in the queue.
 */
const failAsAlone = <E>(session: Session, error: E): Effect.Effect<never, E> =>
  session.inTransaction && serverFields(error) !== undefined
    ? Effect.andThen(Effect.ignore(session.with({ reads: true }).send([{ sql: abortingSql }])), Effect.fail(error))
    : Effect.fail(error)

/** Stands in for `runCall`. `dropPlans` is called when a function may have become volatile. */
export const makeGatherer = (multiplex: boolean, dropPlans: () => void): typeof runCall => {
  const lobbies = new WeakMap<object, Map<string, Lobby>>()
  /** The fiber whose call was the latest, if that went alone. Its next one does not wait for company. */
  let loner: number | undefined
  const onFailure = (error: SqlError): void => {
    if (stalenessOf(error) === "refused" && serverFields(error)?.message.includes(staleMarker)) dropPlans()
  }

  const onHalfway = (caller: Caller): void =>
    lobbies.get(caller.session.level)?.get(caller.session.settings.key)?.hurry(caller)

  const lobbyOf = ({ level, settings: { key } }: Session): Lobby => {
    const bySettings = lobbies.get(level) ?? new Map<string, Lobby>()
    let lobby = bySettings.get(key)
    if (lobby === undefined) {
      lobby = new Lobby({ multiplex, onIdle: () => bySettings.delete(key), onFailure, onHalfway })
      lobbies.set(level, bySettings.set(key, lobby))
    }
    return lobby
  }

  return (declaration, plan, args, session, atomically) => {
    if (plan.bindGathered === undefined) return runCall(declaration, plan, args, session, atomically)
    const { output, returnsSet } = plan

    const finish = (outcome: Outcome, lobby: Lobby): Call => {
      switch (outcome._tag) {
        case "Rows": {
          const page = output._tag === "Known" ? { rows: outcome.rows, reader: output.reader } : undefined
          return resultOf(declaration, returnsSet, page)
        }
        case "Failed":
          return failAsAlone(session, outcome.error)
        case "Lone":
          return Effect.onExitPrimitive(runCall(declaration, plan, args, session, atomically), lobby.ended)
        case "Unclear":
          return Effect.catch(
            runCall(declaration, plan, args, session.with({ recoverable: true }), atomically),
            (error) => failAsAlone(session, error)
          )
      }
    }

    return Effect.withFiber((fiber) => {
      const lobby = lobbyOf(session)
      if (fiber.id === loner && lobby.passThrough()) return finish(lone, lobby)
      loner = undefined
      const { context, currentDispatcher } = fiber
      const waiting = Effect.callback<Outcome>((resume) => {
        const caller: Caller = { plan, args, session, context, resume: (outcome) => resume(Effect.succeed(outcome)) }
        lobby.enter(caller, (task) => currentDispatcher.scheduleTask(task, 0))
        return Effect.suspend(() => lobby.leave(caller))
      })
      return Effect.flatMap(waiting, (outcome) => {
        if (outcome === lone) loner = fiber.id
        return finish(outcome, lobby)
      })
    })
  }
}
