/** The flags of `init` and `generate`. What the commands do is loaded late, so that `--help` does not wait for it. */
import * as Command from "effect/cli/Command"
import * as Flag from "effect/cli/Flag"
import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import { configName } from "../generator/config/name.ts"
import { dsn } from "./connection.ts"

const repeated = (name: string, metavar: string, description: string): Flag.Flag<ReadonlyArray<string>> =>
  Flag.String(name).pipe(Flag.withMetavar(metavar), Flag.withDescription(description), Flag.atLeast(0))

const optional = (name: string, metavar: string, description: string): Flag.Flag<Option.Option<string>> =>
  Flag.String(name).pipe(Flag.withMetavar(metavar), Flag.withDescription(description), Flag.optional)

const toggle = (name: string, description: string): Flag.Flag<boolean> =>
  Flag.Boolean(name).pipe(Flag.withDescription(description), Flag.withDefault(false))

const initFlags = {
  from: repeated("from", "path", "A SQL file or a folder of migrations. The default is the one that is found"),
  out: optional("out", "folder", "Where generate is to write. The default is src/db"),
  schema: repeated("schema", "name", "A schema to generate. The default is those that have routines")
}

const generateFlags = {
  config: optional("config", "file", `The configuration. Without --out, the default is ${configName}`),
  out: optional("out", "folder", "Where to write a module for each schema"),
  schema: repeated("schema", "name", "A schema to generate. The default is public"),
  dsn,
  from: repeated("from", "path", "A SQL file or a folder of migrations, to load into PGlite in place of a server"),
  include: repeated(
    "include",
    "pattern",
    "Only the routines that match, those of extensions too. * and ? are wildcards"
  ),
  exclude: repeated("exclude", "pattern", "Leave out the routines that match"),
  type: repeated("type", "type=schema", "Another schema for a type, such as timestamptz=Date"),
  importExtension: Flag.Literals("import-extension", ["ts", "js"]).pipe(
    Flag.withDescription("How generated modules import one another. The default follows the nearest tsconfig.json"),
    Flag.optional
  ),
  check: toggle("check", "Write nothing, and exit 1 with a diff if the files are out of date"),
  watch: toggle("watch", "Generate again whenever a migration, a query file or the configuration changes")
}

export const init = Command.make("init", initFlags, (flags) =>
  Effect.flatMap(
    Effect.promise(() => import("./init.ts")),
    ({ init }) => init(flags)
  )
).pipe(Command.withDescription(`Find the migrations, and write ${configName}`))

export const generate = Command.make("generate", generateFlags, (flags) =>
  Effect.flatMap(
    Effect.promise(() => import("./generate.ts")),
    ({ generate }) => generate(flags)
  )
).pipe(Command.withDescription("Generate typed callables, models and errors from a database"))
