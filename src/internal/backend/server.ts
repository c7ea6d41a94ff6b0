/** The backend that runs on PostgreSQL. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { checkBatchSize, encodeArguments, encodeBatch } from "../call/arguments.ts"
import { runBatch } from "../call/batch.ts"
import { makeGatherer } from "../call/gather.ts"
import { buildPlan } from "../call/lookUp.ts"
import { makePlans } from "../call/planCache.ts"
import { runStatements } from "../call/script.ts"
import { type Atomically, type Call, runCall } from "../call/single.ts"
import { openStream } from "../call/stream.ts"
import type { Failure } from "../core/failure.ts"
import { checked } from "../core/refusal.ts"
import { scalarQueryOn } from "../driver/driver.ts"
import { attributesOf } from "../driver/pool.ts"
import { isOpeningFailure } from "../driver/sqlErrors.ts"
import { refine } from "../failure/matching.ts"
import { failCall } from "../failure/ofCall.ts"
import { registerAll } from "../failure/register.ts"
import { mayTakeSecrets, scrubberFor } from "../failure/secrets.ts"
import { classify } from "../failure/serverErrors.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Plan, Target } from "../plan/plan.ts"
import { type Loss, watchForLoss } from "../transaction/earlyEnd.ts"
import { type Servers, serverTransactions } from "../transaction/onServer.ts"
import type { Session } from "../transaction/session.ts"
import { sessionsOf } from "../transaction/sessions.ts"
import type { Backend } from "./backend.ts"
import { serverLineage } from "./lineage.ts"

/** See `StreamOptions` for `soleSession`. */
export const makeServerBackend = (servers: Servers, soleSession = false): Backend => {
  const sessions = sessionsOf(servers.primary)
  const target: Target = { customCodecs: servers.primary.config.types !== undefined }
  const plans = makePlans(target)
  const runOne = servers.gather ? makeGatherer(servers.primary.config.multiplex === true, plans.clear) : runCall
  const lineage = serverLineage(sessions)
  const transactions = serverTransactions(sessions, servers.replica, lineage)

  /** With no `errors` option, a transaction fails in no other way. */
  const inTransaction = <A, E, R>(
    use: (session: Session) => Effect.Effect<A, E, R>
  ): Effect.Effect<A, E | Failure, R> =>
    transactions.transaction(sessions.use(use), {}) as Effect.Effect<A, E | Failure, R>

  const atomically: Atomically = ({ secrets }, use) => inTransaction((session) => use(session.with({ secrets })))

  const classified = <A>(session: Session, statements: Effect.Effect<A, Failure>): Effect.Effect<A, Failure> =>
    Effect.mapError(statements, (error) => classify(error, scrubberFor(session.secrets)))

  const refresh = Effect.sync(() => {
    plans.clear()
    lineage.forget()
  })

  const change = (statements: (session: Session) => Effect.Effect<void, Failure>): Effect.Effect<void, Failure> =>
    Effect.andThen(
      inTransaction((session) => classified(session, statements(session))),
      refresh
    )

  /** Runs `use` with the declaration's plan, where the calling fiber is. */
  const planned = <A>(
    declaration: Declaration,
    input: unknown,
    use: (plan: Plan, session: Session) => Call<A>
  ): Call<A> =>
    sessions.use((caller) => {
      const isSecret = mayTakeSecrets(declaration)
      const session = isSecret ? caller.with({ secrets: input }) : caller
      if (isSecret) session.position?.transaction.secrets.add(input)
      const run = (): Call<A> => plans.withPlan(declaration, session, (plan) => use(plan, session))
      const copying = lineage.prepare(declaration.errors, session)
      return copying === undefined ? run() : Effect.flatMap(copying, run)
    })

  /** The failure of a BEGIN or a setting is none of the errors that the callable declares. */
  const failAs = (declaration: Declaration, input: unknown, thrown: Error): Effect.Effect<never, Error> =>
    Effect.withFiber((fiber) => {
      const failing = isOpeningFailure(thrown) ? { ...declaration, errors: [] } : declaration
      return failCall(failing, thrown, [input, fiber.getRef(sessions.settings).secrets], lineage)
    })

  const attempt = (declaration: Declaration, input: unknown): Call =>
    Effect.flatMapEager(encodeArguments(declaration, input), (args) =>
      planned(declaration, input, (plan, session) => runOne(declaration, plan, args, session, atomically))
    )

  const rowsOf = (
    declaration: Declaration,
    input: unknown,
    batchSize: number,
    loss: Loss
  ): ReturnType<Backend["stream"]> => {
    const whole = Effect.suspend(() => attempt(declaration, input))
    const options = { declaration, batchSize, soleSession, whole, loss }
    return checkBatchSize(declaration, batchSize).pipe(
      Effect.flatMap(() => encodeArguments(declaration, input)),
      Effect.flatMap((args) =>
        planned(declaration, input, (plan, session) => openStream(options, plan, args, session))
      ),
      Stream.unwrap,
      Stream.catch((thrown) =>
        Stream.fromEffect(Effect.mapError(failAs(declaration, input, thrown), (error) => (loss.error = error)))
      )
    )
  }

  return {
    ...transactions,

    attributes: attributesOf(servers.primary),

    withPlainSql: (effect) => sessions.intercept(effect),

    call: (declaration, input) =>
      Effect.catchEager(attempt(declaration, input), (error) => failAs(declaration, input, error)),

    batch: (declaration, inputs) =>
      encodeBatch(declaration, inputs).pipe(
        Effect.flatMap((calls) =>
          calls.length === 0
            ? Effect.succeed([])
            : planned(declaration, inputs, (plan, session) => runBatch(declaration, plan, calls, session, atomically))
        ),
        Effect.catch((error) => failAs(declaration, inputs, error))
      ),

    stream: (declaration, input, batchSize) =>
      Stream.unwrap(Effect.map(watchForLoss, (loss) => rowsOf(declaration, input, batchSize, loss))),

    refine: (effect, errors) =>
      Effect.withFiber(({ context }) => {
        const session = sessions.at(context)
        const copying = session && lineage.prepare(errors, session)
        const refined = refine(effect, errors, lineage)
        if (copying === undefined) return refined
        // The effect's type may have no room for the read's failure, so it is left for the next statement.
        const { level, transaction } = session!.position!
        return Effect.andThen(
          Effect.catch(copying, (error) => Effect.sync(() => transaction.fail(level, error))),
          refined
        )
      }),

    verify: (declaration) =>
      sessions.use((session) =>
        Effect.flatMap(classified(session, buildPlan(declaration, session.with({ reads: true }), target)), (plan) =>
          checked("Signature", declaration.name, () => void plan.verify?.())
        )
      ),

    refresh,

    runScript: (script) =>
      change((session) => runStatements(session, script, session.position!.level.parent !== undefined)),

    register: (errors) => change((session) => registerAll(scalarQueryOn(session, false), errors))
  }
}
