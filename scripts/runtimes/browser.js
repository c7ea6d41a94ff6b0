/** An `HttpApi` client that shares the generated models and errors. */
import { Effect, Schema } from "effect"
import { FetchHttpClient } from "effect/http"
import { HttpApi, HttpApiClient, HttpApiEndpoint, HttpApiGroup, HttpApiSchema } from "effect/http-api"
import { Database, Mock } from "simpycity"
import { Reserved, signUp, Users } from "./db/app.ts"

const endpoint = HttpApiEndpoint.post("signUp", "/users", {
  payload: Schema.Struct({ name: Schema.String }),
  success: Users,
  error: Reserved.pipe(HttpApiSchema.status(409))
})
const Api = HttpApi.make("app").add(HttpApiGroup.make("users").add(endpoint))

const program = Effect.gen(function* () {
  const { users } = yield* HttpApiClient.make(Api, { baseUrl: "http://localhost" })
  const ada = yield* users.signUp({ payload: { name: "ada" } })
  const error = yield* Effect.flip(users.signUp({ payload: { name: "admin" } }))
  const mocks = Mock.layer([Mock.on(signUp, ({ name }) => Effect.succeed(ada.with({ name })))])
  const mocked = yield* Effect.provide(Database.transaction(signUp({ name: "bob" })), mocks)
  const refused = yield* Effect.flip(Effect.provide(signUp({ name: "bob" }), Database.layerDsn("")))
  return [
    ada instanceof Users,
    ada.points,
    error instanceof Reserved,
    error.message,
    mocked.name,
    refused.message
  ].join("\n")
})

globalThis.result = Effect.runPromise(Effect.provide(program, FetchHttpClient.layer))
