import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import { contractError } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Plan, Target } from "../plan/plan.ts"
import type { Failure, Untyped } from "../core/failure.ts"
import type { Connection, Lease } from "../driver/driver.ts"
import { buildPlan } from "./lookUp.ts"
import { serverFields } from "../driver/errorFields.ts"
import { stalenessOf } from "./staleness.ts"

/** Where a call runs. */
export interface Site {
  readonly lease: Lease
  readonly inTransaction: boolean
  /** Plans are kept apart by the role and `search_path` that a transaction's settings give. */
  readonly scope: string
}

export interface Plans {
  /** Runs `use` with the declaration's plan, and once more with a new plan if the server refuses a kept one. */
  readonly withPlan: <A>(declaration: Declaration, site: Site, use: (plan: Plan) => Untyped<A>) => Untyped<A>
  readonly clear: () => void
}

const maxScopes = 256

/** Other text is another prepared statement, so the server's plan for the old one is left behind too. */
const revised = (plan: Plan, revision: number): Plan => {
  const { bind, bindBatch } = plan
  const mark = <S extends { readonly sql: string }>(statement: S): S => ({
    ...statement,
    sql: `${statement.sql} /* ${revision} */`
  })
  return {
    ...plan,
    bind: (args) => mark(bind(args)),
    ...(bindBatch && { bindBatch: (calls) => mark(bindBatch(calls)) })
  }
}

export const makePlans = (target: Target): Plans => {
  const scopes = new Map<string, WeakMap<Declaration, Plan>>()
  const revisions = new WeakMap<Declaration, number>()
  const turns = new WeakMap<Connection, Semaphore.Semaphore>()

  const plansIn = (scope: string): WeakMap<Declaration, Plan> => {
    const plans = scopes.get(scope) ?? new WeakMap()
    if (!scopes.has(scope) && scopes.size >= maxScopes) scopes.delete(scopes.keys().next().value!)
    scopes.set(scope, plans)
    return plans
  }

  /**
   * Callers wait only for a look-up on the connection that they hold themselves. Sharing one across connections could
   * deadlock: a transaction would wait for a look-up that waits for the transaction's connection.
   */
  const build = (declaration: Declaration, { inTransaction, lease, scope }: Site): Effect.Effect<Plan, Failure> =>
    lease((connection) => {
      const turn = turns.get(connection) ?? Semaphore.makeUnsafe(1)
      turns.set(connection, turn)
      return turn.withPermit(
        Effect.suspend(() => {
          const plans = plansIn(scope)
          const kept = plans.get(declaration)
          if (kept !== undefined) return Effect.succeed(kept)
          const lookUp = buildPlan(declaration, connection, target)
          // Cancelling it would abort the transaction for every other caller in it. Only a Raw's can wait for a lock.
          const shielded = inTransaction && declaration.source !== "Raw" ? Effect.uninterruptible(lookUp) : lookUp
          return Effect.map(shielded, (built) => {
            const revision = revisions.get(declaration)
            const plan = revision === undefined ? built : revised(built, revision)
            plans.set(declaration, plan)
            return plan
          })
        })
      )
    })

  const withPlan = <A>(declaration: Declaration, site: Site, use: (plan: Plan) => Untyped<A>): Untyped<A> => {
    const run = (plan: Plan, fresh: boolean): Untyped<A> =>
      Effect.catchEager(use(plan), (error) => {
        const staleness = stalenessOf(error)
        if (staleness === undefined) return Effect.fail(error)
        const plans = scopes.get(site.scope)
        if (plans?.get(declaration) === plan) {
          plans.delete(declaration)
          if (staleness !== "misfit") revisions.set(declaration, (revisions.get(declaration) ?? 0) + 1)
        }
        if (fresh || staleness !== "refused") return Effect.fail(error)
        if (!site.inTransaction) return anew()
        const problem = `the database no longer matches the plan, so nothing ran and the transaction is aborted. Run it again`
        return Effect.fail(contractError("Signature", declaration.name, `${problem} (${serverFields(error)?.message})`))
      })
    const anew = (): Untyped<A> => Effect.flatMap(build(declaration, site), (plan) => run(plan, true))
    const kept = scopes.get(site.scope)?.get(declaration)
    return kept === undefined ? anew() : run(kept, false)
  }

  return { withPlan, clear: () => scopes.clear() }
}
