import { NodeHttpServer, NodeRuntime } from "@effect/platform-node"
import { Config, Effect, Layer, Option } from "effect"
import { HttpRouter } from "effect/http"
import { HttpApiBuilder } from "effect/http-api"
import { createServer } from "node:http"
import { Database } from "simpycity"
import { Embedded } from "simpycity/embedded"
import { Api } from "./api.ts"
import { Handlers } from "./handlers.ts"
import { Migrated } from "./migrate.ts"

const Server = Layer.unwrap(
  Effect.gen(function* () {
    const url = yield* Config.option(Config.Redacted("DATABASE_URL"))
    const port = yield* Config.withDefault(Config.Int("PORT"), 3000)
    return HttpRouter.serve(
      HttpApiBuilder.layer(Api, { openapiPath: "/openapi.json" }).pipe(Layer.provide(Handlers))
    ).pipe(
      Layer.provide(NodeHttpServer.layer(createServer, { host: "127.0.0.1", port })),
      Layer.provide(Migrated),
      Layer.provide(
        Option.isSome(url) ? Database.layerDsn(url.value, { gather: true }) : Embedded.layer({ gather: true })
      )
    )
  })
)

NodeRuntime.runMain(Layer.launch(Server))
