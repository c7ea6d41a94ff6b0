#!/usr/bin/env node
import * as NodeChildProcessSpawner from "@effect/platform-node-shared/NodeChildProcessSpawner"
import * as NodeFileSystem from "@effect/platform-node-shared/NodeFileSystem"
import * as NodePath from "@effect/platform-node-shared/NodePath"
import * as NodeStdio from "@effect/platform-node-shared/NodeStdio"
import * as NodeTerminal from "@effect/platform-node-shared/NodeTerminal"
import * as Cause from "effect/Cause"
import * as CliConfig from "effect/cli/CliConfig"
import * as CliError from "effect/cli/CliError"
import * as CliOutput from "effect/cli/CliOutput"
import * as Command from "effect/cli/Command"
import * as GlobalFlag from "effect/cli/GlobalFlag"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { createRequire } from "node:module"
import { Drift } from "../generator/failure.ts"
import { generate, init } from "./commands.ts"
import { install } from "./install.ts"
import { complain, describeFailure } from "./terminal.ts"

const { version } = createRequire(import.meta.url)("../../package.json") as { readonly version: string }

const simpycity = Command.make("simpycity").pipe(
  Command.withDescription("PostgreSQL stored routines as typed Effects"),
  Command.withSubcommands([init, generate, install])
)

/** A mistake in the arguments gets one line, not the whole help. */
const presenter = CliOutput.layerPresenter({
  present: (event) =>
    event._tag === "InvalidInvocation"
      ? Effect.void
      : Console.log(event._tag === "Version" ? version : CliOutput.defaultFormatter().formatHelpDoc(event.helpDoc))
})

const services = Layer.mergeAll(
  NodeChildProcessSpawner.layer,
  NodeStdio.layer,
  NodeTerminal.layer,
  presenter,
  CliConfig.layer({ builtIns: [GlobalFlag.Help, GlobalFlag.Version] })
).pipe(Layer.provideMerge(Layer.merge(NodeFileSystem.layer, NodePath.layer)))

/** An unquoted connection string ends up as stray arguments, which the parser's message repeats. */
const withoutPasswords = (message: string): string =>
  message.replace(/(password\s*=\s*)\S+/gi, "$1<redacted>").replace(/(:\/\/[^:/\s]*:)\S*@/g, "$1<redacted>@")

const exitCodeOf = (error: unknown): Effect.Effect<number> => {
  if (!CliError.isCliError(error) || error._tag !== "ShowHelp") {
    return Effect.as(complain(`simpycity: ${describeFailure(error)}`), error instanceof Drift ? 1 : 2)
  }
  const [first] = error.errors
  if (first === undefined) return Effect.succeed(0)
  return Effect.as(
    complain(`simpycity: ${withoutPasswords(first.message)} (see ${error.commandPath.join(" ")} --help)`),
    2
  )
}

// A reader such as `head` may close the pipe early.
process.stdout.on("error", () => {})

process.exitCode = await Command.runWith(simpycity, { version })(process.argv.slice(2)).pipe(
  Effect.provide(services),
  Effect.matchCauseEffect({
    onSuccess: () => Effect.succeed(0),
    onFailure: (cause) => exitCodeOf(Cause.squash(cause))
  }),
  Effect.runPromise
)
