/** The keys of `simpycity.config.json`. Users keep the file, so a key is never removed and never changes its meaning. */
import * as JsonSchema from "effect/JsonSchema"
import * as Schema from "effect/Schema"
import { typeChoices } from "../emit/scalars.ts"

const key = <S extends Schema.Top>(schema: S, description: string): Schema.optionalKey<S["Rebuild"]> =>
  Schema.optionalKey(schema.annotate({ description }))

const Strings = Schema.Array(Schema.String)

const Types = Schema.Struct(
  Object.fromEntries([...typeChoices].map(([type, choices]) => [type, Schema.optionalKey(Schema.Literals(choices))]))
)

export const Config = Schema.Struct({
  $schema: key(Schema.String, "Where editors find this schema."),
  from: key(Strings, "SQL files or folders of migrations, to load in place of connecting to a server."),
  out: key(Schema.String, "The folder for the generated modules and names.json."),
  schemas: key(Strings, "The schemas to generate. The default is public."),
  include: key(Strings, "Only the routines and relations that match, those of extensions too. * and ? are wildcards."),
  exclude: key(Strings, "Leaves out the routines and relations that match."),
  types: key(Types, "Another schema for a type, such as Date for timestamptz."),
  importExtension: key(
    Schema.Literals(["ts", "js"]),
    "How generated modules import one another. The default follows the nearest tsconfig.json."
  ),
  infer: key(
    Schema.Struct({
      errors: key(Schema.Boolean, "Gives a class to every raised message and constraint that a call can fail with."),
      nulls: key(Schema.Boolean, "Makes results and arguments non-null where the SQL allows it.")
    }),
    "What is read from the bodies of routines."
  ),
  stripPrefixes: key(Strings, "Prefixes to take off the names of parameters and outputs, such as p_."),
  relations: key(Schema.Literals(["views", "all"]), "Generates a query for each view, or for each view and table."),
  queries: key(Strings, "Folders of .sql files, to generate into queries.ts."),
  placeholders: key(Schema.Record(Schema.String, Schema.String), "The values of the placeholders in migrations.")
}).annotate({ title: "simpycity.config.json" })

export type Config = typeof Config.Type

/** What `config.schema.json` holds. Editors know draft 7 best. */
export const configJsonSchema = (): JsonSchema.JsonSchema => ({
  $schema: JsonSchema.META_SCHEMA_URI_DRAFT_07,
  ...JsonSchema.toDocumentDraft07(Schema.toJsonSchemaDocument(Config, { onExcessProperty: "error" })).schema
})
