/** The service that callables run on: its layers, transactions and checks. */
import type { PgClient } from "@effect/sql-pg/PgClient"
import * as Config from "effect/Config"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import type { Schedule } from "effect/Schedule"
import type { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"
import type * as Callable from "./Callable.ts"
import type * as Exceptable from "./Exceptable.ts"
import { databaseOnClient, dsnServices } from "./internal/connection/layers.ts"
import type { PoolOptions } from "./internal/connection/settings.ts"
import { ContractError } from "./internal/core/errors.ts"
import { errorSpecOf } from "./internal/core/errorSpec.ts"
import { Database, withBackend } from "./internal/backend/backend.ts"
import { declarationsIn } from "./internal/backend/callable.ts"
import { inMatchOrder } from "./internal/failure/precedence.ts"
import { inTransaction } from "./internal/transaction/aroundStream.ts"
import { type Notice, withHandler } from "./internal/transaction/notices.ts"
import type { Options as BackendOptions } from "./internal/transaction/options.ts"

export { Database }

/** Builds `Database` on the application's own `PgClient`. Callables and plain `sql` queries share its transactions. */
export const layer = (options?: Pick<Options, "gather">): Layer.Layer<Database, never, PgClient> =>
  Layer.effect(Database, databaseOnClient(options))

/** The driver's pool options, less those that the connection string decides. */
export interface Options extends PoolOptions {
  /** The connection string of a replica, for transactions with `replica: true`. It gets a pool with the same options. */
  readonly replica?: string | Redacted.Redacted<string> | undefined
  /** Sends concurrent calls of one `STABLE` or `IMMUTABLE` function as one statement. */
  readonly gather?: boolean | undefined
}

/**
 * Connects with a libpq keyword string or URL, for which the `PG*` variables give the defaults. Invalid settings fail the
 * layer; connections are opened when they are needed.
 */
export const layerDsn = (
  dsn: string | Redacted.Redacted<string>,
  options?: Options
): Layer.Layer<Database | PgClient | SqlClient, SqlError> => Layer.effectContext(dsnServices(dsn, options))

/** As `layerDsn`, from `DATABASE_URL` or else the `PG*` variables alone, read through `Config`. */
export const layerConfig = (
  options?: Options
): Layer.Layer<Database | PgClient | SqlClient, SqlError | Config.ConfigError> =>
  Layer.unwrap(
    Effect.map(Config.withDefault(Config.Redacted("DATABASE_URL"), Redacted.make("")), (dsn) => layerDsn(dsn, options))
  )

/** PostgreSQL settings by name, such as `role`, `search_path` or `request.jwt.claims`. No error shows a `Redacted` one. */
export type Settings = Readonly<Record<string, string | number | bigint | boolean | Redacted.Redacted<string>>>

/**
 * Runs every statement of the effect under these settings, plain `sql` queries too, at no extra round trip. It opens no
 * transaction and holds no connection. Nested, the inner wins.
 */
export const withSettings: {
  (settings: Settings): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E | ContractError, R | Database>
  <A, E, R>(self: Effect.Effect<A, E, R>, settings: Settings): Effect.Effect<A, E | ContractError, R | Database>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, settings: Settings) =>
  withBackend((backend) => backend.withSettings(self, settings))
)

export type { Notice }

/**
 * Gives the handler the notices of the effect's own statements, in order and before their result. Without a handler, a
 * WARNING is logged as a warning and the rest at debug level.
 */
export const onNotice: {
  <R2 = never>(
    handler: (notice: Notice) => Effect.Effect<unknown, never, R2>
  ): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R | R2 | Database>
  <A, E, R, R2 = never>(
    self: Effect.Effect<A, E, R>,
    handler: (notice: Notice) => Effect.Effect<unknown, never, R2>
  ): Effect.Effect<A, E, R | R2 | Database>
} = dual(
  2,
  <A, E, R, R2>(self: Effect.Effect<A, E, R>, handler: (notice: Notice) => Effect.Effect<unknown, never, R2>) =>
    withBackend((backend) => withHandler(backend.withPlainSql(self), handler))
)

/** The options of `transaction`. */
export interface TransactionOptions<Errors extends Exceptable.Any = never> {
  /** The default is the server's. */
  readonly isolation?: "read committed" | "repeatable read" | "serializable" | undefined
  /** Makes the server refuse writes. */
  readonly readOnly?: boolean | undefined
  /** Reruns the whole effect after a serialization failure or a deadlock: at once up to this often, or on a schedule. */
  readonly retry?: number | Schedule<unknown> | undefined
  /** Settings that end with the transaction, such as `role` or those that row-level security reads. */
  readonly settings?: Settings | undefined
  /** The errors to match a failure at COMMIT against, such as that of a deferred constraint. */
  readonly errors?: ReadonlyArray<Errors> | undefined
  /** Runs read-only on the replica, or on the primary if the layer has none. */
  readonly replica?: boolean | undefined
}

const withSpecs = (options?: TransactionOptions<Exceptable.Any>): BackendOptions => ({
  ...options,
  errors: inMatchOrder((options?.errors ?? []).map(errorSpecOf))
})

/** Commits if the effect succeeds, and rolls back if it fails or is interrupted. Inside another, it is a savepoint. */
export const transaction: {
  <Errors extends Exceptable.Any = never>(
    options?: TransactionOptions<Errors>
  ): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E | Errors["Type"] | Callable.Failure, R | Database>
  <A, E, R, Errors extends Exceptable.Any = never>(
    self: Effect.Effect<A, E, R>,
    options?: TransactionOptions<Errors>
  ): Effect.Effect<A, E | Errors["Type"] | Callable.Failure, R | Database>
} = dual(
  (args) => Effect.isEffect(args[0]),
  (self: Effect.Effect<unknown, unknown, unknown>, options?: TransactionOptions<Exceptable.Any>) =>
    withBackend((backend) => backend.transaction(self, withSpecs(options)))
)

/** The options of `transactionStream`. What a stream has emitted cannot be taken back, so there is no `retry`. */
export type TransactionStreamOptions<Errors extends Exceptable.Any = never> = Omit<TransactionOptions<Errors>, "retry">

/**
 * `transaction` for a stream that is consumed elsewhere, such as the body of an HTTP response. It begins when the stream
 * is first pulled, and commits unless the stream or its consumer fails.
 */
export const transactionStream: {
  <Errors extends Exceptable.Any = never>(
    options?: TransactionStreamOptions<Errors>
  ): <A, E, R>(self: Stream.Stream<A, E, R>) => Stream.Stream<A, E | Errors["Type"] | Callable.Failure, R | Database>
  <A, E, R, Errors extends Exceptable.Any = never>(
    self: Stream.Stream<A, E, R>,
    options?: TransactionStreamOptions<Errors>
  ): Stream.Stream<A, E | Errors["Type"] | Callable.Failure, R | Database>
} = dual(
  (args) => Stream.isStream(args[0]),
  (self: Stream.Stream<unknown, unknown, unknown>, options?: TransactionStreamOptions<Exceptable.Any>) =>
    inTransaction(
      self,
      (held) => withBackend((backend) => backend.transaction(held, withSpecs({ ...options, retry: undefined }), true)),
      !options?.readOnly && !options?.replica
    )
)

/** Runs a script of SQL statements, such as a migration, in one transaction. Every plan is then dropped. */
export const runScript = (script: string): Effect.Effect<void, Callable.Failure, Database> =>
  withBackend((backend) => backend.runScript(script))

/**
 * Checks declarations against the database without running any, and fails with one `ContractError` that lists every
 * mismatch. It takes a list of callables, or an object that holds some, such as a generated module.
 */
export const verify = (
  callables: Iterable<Callable.Any> | { readonly [name: string]: unknown }
): Effect.Effect<void, ContractError | SqlError, Database> =>
  withBackend(
    Effect.fnUntraced(function* (backend) {
      const problems: Array<string> = []
      for (const declaration of declarationsIn(callables)) {
        yield* Effect.catchTags(backend.verify(declaration), {
          ContractError: ({ message }) => Effect.sync(() => problems.push(message)),
          PostgresError: ({ message }) => Effect.sync(() => problems.push(`${declaration.name}: ${message}`))
        })
      }
      if (problems.length === 0) return
      const message = `${problems.length} declaration(s) do not match the database:\n- ${problems.join("\n- ")}`
      return yield* new ContractError({ reason: "Signature", message })
    })
  )

/** Drops every plan, so that each callable reads the catalog again. */
export const refresh: Effect.Effect<void, never, Database> = withBackend((backend) => backend.refresh)
