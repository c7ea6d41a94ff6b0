import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Ask } from "../catalog/ask.ts"
import { checked } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Plan, Target } from "../plan/plan.ts"
import { checkBatchSize, encodeArguments, encodeBatch } from "../call/arguments.ts"
import type { Backend } from "./backend.ts"
import type { Failure, Untyped } from "../core/failure.ts"
import { runBatch } from "../call/batch.ts"
import { type Atomically, runCall } from "../call/single.ts"
import { askWith, makeDriver } from "../driver/driver.ts"
import { makeRegistryCopy } from "../failure/lineage.ts"
import { failCall } from "../failure/ofCall.ts"
import { refine } from "../failure/matching.ts"
import { buildPlan } from "../call/lookUp.ts"
import { makePlans, type Site } from "../call/planCache.ts"
import { registerAll } from "../failure/register.ts"
import { runStatements } from "../call/script.ts"
import { mayTakeSecrets } from "../failure/secrets.ts"
import { classify } from "../failure/serverErrors.ts"
import { openStream } from "../call/stream.ts"
import { makeTransactions } from "../transaction/rules.ts"
import { serverMechanism, type Servers } from "../transaction/onServer.ts"

/** The backend that runs on PostgreSQL. See `StreamOptions` for `soleSession`. */
export const makeServerBackend = (servers: Servers, soleSession = false): Backend => {
  const driver = makeDriver(servers.primary)
  const target: Target = { customCodecs: servers.primary.config.types !== undefined }
  const plans = makePlans(target)
  const registry = makeRegistryCopy(driver)
  const { current, transaction } = makeTransactions(serverMechanism(servers, driver, registry))
  const atomically: Atomically = (effect) => transaction(effect, {})

  const ask: Ask<Failure> = (sql, parameters) => Effect.mapError(askWith(driver.lease)(sql, parameters), classify)
  const refresh = Effect.sync(() => {
    plans.clear()
    registry.forget()
  })

  const change = (statements: Effect.Effect<void, Failure>): Effect.Effect<void, Failure> =>
    Effect.andThen(atomically(statements) as Effect.Effect<void, Failure>, refresh)

  const withRegistry = <A>(
    errors: Declaration["errors"],
    inTransaction: boolean,
    run: () => Untyped<A>
  ): Untyped<A> => {
    const preparing = errors.length === 0 ? undefined : registry.prepare(inTransaction)
    return preparing === undefined ? run() : Effect.flatMap(preparing, run)
  }

  /** Runs `use` with the declaration's plan, where the calling fiber is. */
  const planned = <A>(
    declaration: Declaration,
    input: unknown,
    use: (plan: Plan, site: Site) => Untyped<A>
  ): Untyped<A> =>
    Effect.withFiber((fiber) => {
      const inTransaction = driver.inTransaction(fiber.context)
      const frame = inTransaction ? fiber.getRef(current) : undefined
      if (frame !== undefined && mayTakeSecrets(declaration)) frame.secrets.push(input)
      const site: Site = { lease: driver.lease, inTransaction, scope: frame?.scope ?? "" }
      return withRegistry(declaration.errors, inTransaction, () =>
        plans.withPlan(declaration, site, (plan) => use(plan, site))
      )
    })

  const failAs = (declaration: Declaration, input: unknown, thrown: unknown): Untyped<never> =>
    failCall(declaration, thrown, input, registry.lineage)

  const attempt = (declaration: Declaration, input: unknown): Untyped =>
    Effect.flatMapEager(encodeArguments(declaration, input), (args) =>
      planned(declaration, input, (plan, site) => runCall(declaration, plan, args, site, atomically))
    )

  return {
    transaction,

    call: (declaration, input) =>
      Effect.catchEager(attempt(declaration, input), (error) => failAs(declaration, input, error)),

    batch: (declaration, inputs) =>
      encodeBatch(declaration, inputs).pipe(
        Effect.flatMap((calls) =>
          calls.length === 0
            ? Effect.succeed([])
            : planned(declaration, inputs, (plan, site) => runBatch(declaration, plan, calls, site, atomically))
        ),
        Effect.catch((error) => failAs(declaration, inputs, error))
      ),

    stream: (declaration, input, batchSize) => {
      const options = {
        declaration,
        batchSize,
        driver,
        soleSession,
        whole: Effect.suspend(() => attempt(declaration, input))
      }
      return checkBatchSize(declaration, batchSize).pipe(
        Effect.flatMap(() => encodeArguments(declaration, input)),
        Effect.flatMap((args) => planned(declaration, input, (plan, site) => openStream(options, plan, args, site))),
        Stream.unwrap,
        Stream.catch((error) => Stream.fromEffect(failAs(declaration, input, error)))
      )
    },

    refine: (effect, errors) =>
      Effect.withFiber((fiber) =>
        withRegistry(errors, driver.inTransaction(fiber.context), () => refine(effect, errors, registry.lineage))
      ),

    verify: (declaration) =>
      driver
        .lease((connection) => buildPlan(declaration, connection, target))
        .pipe(
          Effect.flatMap((plan) => checked("Signature", declaration.name, () => void plan.verify?.())),
          Effect.mapError(classify)
        ),

    refresh,

    runScript: (script) => change(runStatements(ask, script)),

    register: (errors) => change(registerAll(ask, errors))
  }
}
