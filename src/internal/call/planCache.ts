/** Keeps a plan for each declaration under each role and `search_path`, and replaces one that has gone stale. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type { Failure } from "../core/failure.ts"
import { contractError } from "../core/refusal.ts"
import { shielded } from "../driver/deadlines.ts"
import { serverFields } from "../driver/errorFields.ts"
import { scrubberFor } from "../failure/secrets.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Plan, Target } from "../plan/plan.ts"
import type { Session } from "../transaction/session.ts"
import type { Settings } from "../transaction/settings.ts"
import { buildPlan } from "./lookUp.ts"
import type { Call } from "./single.ts"
import { stalenessOf } from "./staleness.ts"

export interface Plans {
  /** Runs `use` with the declaration's plan, and once more with a new plan if the server refuses a kept one. */
  readonly withPlan: <A>(declaration: Declaration, session: Session, use: (plan: Plan) => Call<A>) => Call<A>
  readonly clear: () => void
}

interface Slot {
  plan: Plan | undefined
  /** The look-ups under way, by the level of those who wait for each. They say whether they came to an end. */
  readonly lookUps: Map<object, Deferred.Deferred<boolean>>
}

/** How many roles and `search_path`s keep their plans. */
const maxNamings = 1000

/** Other text is another prepared statement, so the server's plan for the old one is left behind too. */
const revised = (plan: Plan, revision: number): Plan => {
  const { bind, bindBatch, bindGathered } = plan
  const mark = <S extends { readonly sql: string }>(statement: S): S => ({
    ...statement,
    sql: `${statement.sql} /* ${revision} */`
  })
  return {
    ...plan,
    bind: (args) => mark(bind(args)),
    ...(bindBatch && { bindBatch: (calls) => mark(bindBatch(calls)) }),
    bindGathered: bindGathered && ((calls) => mark(bindGathered(calls)))
  }
}

const unprepared = new WeakMap<Plan, Plan>()

/** A function that reads a setting is often IMMUTABLE by mistake. Prepared, it would give one user's value to the next. */
const planUnder = ({ layers }: Settings, plan: Plan): Plan => {
  if (!plan.immutable || layers.length === 0) return plan
  if (!unprepared.has(plan)) unprepared.set(plan, { ...plan, prepare: false })
  return unprepared.get(plan)!
}

export const makePlans = (target: Target): Plans => {
  const namings = new Map<string, WeakMap<Declaration["identity"], Slot>>()
  const revisions = new WeakMap<Declaration["identity"], number>()

  const slotOf = ({ identity }: Declaration, { namingKey }: Session): Slot => {
    let slots = namings.get(namingKey)
    if (slots === undefined) {
      if (namings.size >= maxNamings) namings.delete(namings.keys().next().value!)
      namings.set(namingKey, (slots = new WeakMap()))
    }
    let slot = slots.get(identity)
    if (slot === undefined) slots.set(identity, (slot = { plan: undefined, lookUps: new Map() }))
    return slot
  }

  const lookUp = (declaration: Declaration, session: Session, slot: Slot): Effect.Effect<Plan, Failure> =>
    Effect.map(buildPlan(declaration, session.with({ reads: true }), target), (built) => {
      const revision = revisions.get(declaration.identity)
      return (slot.plan = revision === undefined ? built : revised(built, revision))
    })

  /**
   * Callers wait only for a look-up at their own level. Sharing one more widely could deadlock: a transaction would wait
   * for a look-up that waits for the transaction's connection. A failure is not shared, since settings may be its cause.
   */
  const build = (declaration: Declaration, session: Session, slot: Slot): Effect.Effect<Plan, Failure> =>
    Effect.suspend(() => {
      if (slot.plan !== undefined) return Effect.succeed(slot.plan)
      const underWay = slot.lookUps.get(session.level)
      if (underWay !== undefined) {
        return Effect.flatMap(Deferred.await(underWay), (ended) =>
          ended && slot.plan === undefined ? lookUp(declaration, session, slot) : build(declaration, session, slot)
        )
      }
      const leading = Effect.acquireUseRelease(
        Effect.sync(() => {
          const done = Deferred.makeUnsafe<boolean>()
          slot.lookUps.set(session.level, done)
          return done
        }),
        () => lookUp(declaration, session, slot),
        (done, exit) => {
          slot.lookUps.delete(session.level)
          return Deferred.succeed(done, !Exit.hasInterrupts(exit))
        }
      )
      // Cancelling it would abort the transaction for every other caller in it. Only a Raw's can wait for a lock.
      return session.inTransaction && declaration.source !== "Raw" ? shielded(leading) : leading
    })

  const withPlan = <A>(declaration: Declaration, session: Session, use: (plan: Plan) => Call<A>): Call<A> => {
    const slot = slotOf(declaration, session)
    const run = (plan: Plan, fresh: boolean): Call<A> =>
      Effect.catchEager(use(planUnder(session.settings, plan)), (error): Call<A> => {
        const staleness = stalenessOf(error)
        if (staleness === undefined) return Effect.fail(error)
        if (slot.plan === plan) {
          const { identity } = declaration
          slot.plan = undefined
          if (staleness !== "misfit") revisions.set(identity, (revisions.get(identity) ?? 0) + 1)
        }
        if (fresh || staleness !== "refused") return Effect.fail(error)
        if (!session.inTransaction) return anew()
        const said = scrubberFor(session.secrets)(serverFields(error)!.message)
        const problem = `the database no longer matches the plan, so nothing ran and the transaction is aborted. Run it again`
        return Effect.fail(contractError("Signature", declaration.name, `${problem} (${said})`))
      })
    const anew = (): Call<A> => Effect.flatMap(build(declaration, session, slot), (plan) => run(plan, true))
    return slot.plan === undefined ? anew() : run(slot.plan, false)
  }

  return { withPlan, clear: () => namings.clear() }
}
