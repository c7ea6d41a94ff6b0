import { Effect, Layer, Redacted, Stream } from "effect"
import { HttpApiBuilder, HttpApiError } from "effect/http-api"
import { type Callable, Database, type RowNotFound } from "simpycity"
import { Account } from "./account.ts"
import { Api, Authentication, Owner } from "./api.ts"
import type { AccountBalanceCheck, EntryAccountIdFkey } from "./db/ledger.ts"
import { busiestAccounts } from "./db/queries.ts"

/** The bearer token is taken as the owner's name. A real service would verify it here. */
export const AuthenticationLayer = Layer.succeed(Authentication, {
  bearer: (handler, { credential }) =>
    Redacted.value(credential) === ""
      ? Effect.fail(new HttpApiError.Unauthorized())
      : Effect.provideService(handler, Owner, Redacted.value(credential))
})

const settingsOf = (owner: string) => ({ role: "ledger_user", "ledger.owner": owner })

/** What SQL does not raise on purpose, and the constraints that the routines check for themselves. */
const faults = [
  "PostgresError",
  "ContractError",
  "SqlError",
  "RowNotFound",
  "AccountBalanceCheck",
  "EntryAccountIdFkey"
] as const

type Fault = Callable.Failure | RowNotFound | AccountBalanceCheck | EntryAccountIdFkey

const atomically = Database.transaction({ isolation: "serializable", retry: 20 })

/** It reads as a query for each account. With `gather`, the layer sends them all as one statement. */
const busiest = Effect.flatMap(
  busiestAccounts({ top: 20 }),
  Effect.forEach(
    ({ accountId, entries }) => Effect.map(Account.load({ id: accountId }), (account) => ({ account, entries })),
    { concurrency: "unbounded" }
  )
)

export const Handlers = HttpApiBuilder.group(
  Api,
  "accounts",
  Effect.fn(function* (handlers) {
    const database = yield* Database.Database

    /** Runs as the caller. A fault is a defect, which is logged and answered with a bare 500. */
    const asOwner = <A, E>(effect: Effect.Effect<A, E | Fault, Database.Database>) =>
      Effect.flatMap(Owner, (owner) => Database.withSettings(effect, settingsOf(owner))).pipe(
        Effect.catchTag(faults, Effect.die),
        Effect.provideService(Database.Database, database)
      )

    return handlers.handleAll({
      open: ({ payload }) => asOwner(Account.open(payload)),
      busiest: () => asOwner(busiest),
      get: ({ params }) => asOwner(Account.load(params)),
      transfer: ({ params, payload }) =>
        Account.load(params).pipe(
          Effect.flatMap((account) => account.transferTo(payload.target, payload.amount)),
          atomically,
          asOwner
        ),
      statement: Effect.fn(function* ({ params }) {
        const account = yield* asOwner(Account.load(params))
        return account.statement.pipe(
          Database.transactionStream({ readOnly: true, settings: settingsOf(yield* Owner) }),
          Stream.orDie,
          Stream.provideService(Database.Database, database)
        )
      })
    })
  })
).pipe(Layer.provideMerge(AuthenticationLayer))
