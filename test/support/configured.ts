import { execFile } from "node:child_process"
import * as Path from "node:path"
import { project } from "./project.ts"

/** Node's arguments to start the command. Optimising WebAssembly would double the CPU time of a short run. */
export const main = ["--liftoff-only", Path.join(import.meta.dirname, "../../src/cli/main.ts")]

/** What `init` writes, but for the paths. */
export const best = {
  out: "db",
  infer: { errors: true, nulls: true },
  stripPrefixes: ["p_", "in_", "_"],
  relations: "views",
  types: { json: "JsonOf", jsonb: "JsonOf", vector: "Array", halfvec: "Array", hstore: "Record", refcursor: "Array" }
}

/** A project whose commands run in its own folder, on this server unless they have files. */
export const configured = (url = "") => {
  const files = project()
  return {
    ...files,
    configure: (config) => files.write("simpycity.config.json", JSON.stringify(config)),
    run: (args, folder = ".") =>
      new Promise((resolve) => {
        const options = {
          cwd: files.path(folder),
          env: { PATH: process.env.PATH, DATABASE_URL: url, NODE_COMPILE_CACHE: files.path("../compiled") }
        }
        execFile(process.execPath, [...main, ...args], options, (error, stdout, stderr) =>
          resolve({ code: error?.code ?? 0, stdout, stderr })
        )
      })
  }
}

/** The head of a file of type tests. */
export const typeTestHead = `import type { Effect, Option } from "effect"
import type { Callable, Pg } from "simpycity"
import { expectTypeOf } from "vitest"
type Any = (...args: never) => Effect.Effect<unknown, unknown, unknown>
type Flat<A> = { -readonly [K in keyof A]: A[K] } & {}
export type Gives<F extends Any> = Effect.Success<ReturnType<F>>
export type Takes<F extends Any> = Flat<NonNullable<Parameters<F>[0]>>
export type Row<F extends Any> = Gives<F> extends ReadonlyArray<infer A> ? Flat<A> : Flat<Gives<F>>
export type Fails<F extends Any> = Exclude<Effect.Error<ReturnType<F>>, Callable.Failure> extends infer E
  ? E extends { _tag: infer Tag } ? Tag : never : never
export type Used = [Option.Option<never>, Pg.Instant]
`
