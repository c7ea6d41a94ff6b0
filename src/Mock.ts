/** `Database` with no server, for tests. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { Callable, Failure } from "./Callable.ts"
import { Database, serviceOf, withBackend } from "./internal/backend/backend.ts"
import { requireDeclaration } from "./internal/backend/callable.ts"
import { makeMockBackend, type MockBackend, type MockHandler } from "./internal/backend/mock.ts"
import type { Settings } from "./Database.ts"

const TypeId = "~simpycity/Mock/Handler"

/** What `on` makes, for `layer`. */
export interface Handler {
  readonly [TypeId]: unknown
}

/** Answers the calls of one callable, and so its `stream`, `batch` and `positional` too. */
export const on = <Args, A, E, R>(
  callable: Callable<Args, A, E, R>,
  handler: (args: NoInfer<Args>) => Effect.Effect<NoInfer<A>, NoInfer<E> | Failure, Database | NoInfer<R>>
): Handler => ({ [TypeId]: [requireDeclaration(callable).identity, handler] })

/** Provides `Database` from handlers. Of two for one callable the later counts, and a call with none dies. */
export const layer = (handlers: ReadonlyArray<Handler>): Layer.Layer<Database> =>
  Layer.sync(Database, () =>
    serviceOf(makeMockBackend(new Map(handlers.map((handler) => handler[TypeId] as [object, MockHandler]))))
  )

const recorded = <A>(read: (backend: MockBackend) => A): Effect.Effect<A, never, Database> =>
  withBackend((backend) =>
    "outcomes" in backend
      ? Effect.succeed(read(backend as MockBackend))
      : Effect.die(new Error("Mock.calls, Mock.settings and Mock.transactions need Mock.layer"))
  )

/** The arguments of each call so far, for this build of the layer. */
export const calls = <Args, A, E, R>(
  callable: Callable<Args, A, E, R>
): Effect.Effect<ReadonlyArray<Args>, never, Database> =>
  recorded(({ calls }) => calls.get(requireDeclaration(callable).identity)?.map(({ args }) => args as Args) ?? [])

/** The settings that each call so far saw, from `Database.withSettings` and from transactions, as they were given. */
export const settings = <Args, A, E, R>(
  callable: Callable<Args, A, E, R>
): Effect.Effect<ReadonlyArray<Settings>, never, Database> =>
  recorded(
    ({ calls }) => calls.get(requireDeclaration(callable).identity)?.map(({ settings }) => settings.merged) ?? []
  )

/** The outcome of each transaction so far, nested ones too, in the order that they ended. */
export const transactions: Effect.Effect<ReadonlyArray<"commit" | "rollback">, never, Database> = recorded(
  (backend) => [...backend.outcomes]
)
