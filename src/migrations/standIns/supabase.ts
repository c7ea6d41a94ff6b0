/** As much of Supabase's documented interface as migrations build on. Constraints have the platform's names, for errors to match. */

const id = "id uuid primary key default gen_random_uuid()"
const stamps = "created_at timestamptz default now(), updated_at timestamptz default now()"
const user = "user_id uuid not null references auth.users on delete cascade"
const all = (type: string, names: string): string => names.replace(/\w+/g, `$& ${type},`)

/** Tells a stand-in from a routine of the project that has replaced it. */
export const marker = "/* stand-in */"

const sqlFunction = (signature: string, value: string): string =>
  `create function ${signature} language sql stable as $$ ${marker} select ${value} $$`

const claim = (name: string): string =>
  `coalesce(nullif(current_setting('request.jwt.claim.${name}', true), ''), ${claims} ->> '${name}')`
const claims = "nullif(current_setting('request.jwt.claims', true), '')::jsonb"

const clients = "anon, authenticated, service_role"

export const schemas =
  "auth extensions graphql_public realtime storage supabase_functions supabase_migrations vault".split(" ")

/** All of the platform that has no stand-in is missed as an extension of this name would be. */
export const remainder = "Supabase"

export const remainderNames =
  /\b(?:auth|storage|realtime|graphql_public|pgbouncer|supabase_\w+)[."]|\bextensions\.(?:pgrst_|grant_pg_|set_graphql)/

/** A project may use these without creating them, having turned them on in the dashboard. */
export const extensions = ["pg_net", "pg_cron", "pg_graphql", "pgjwt", "pgsodium", "pgmq"]

/** What the stand-ins take the place of, so that asking for it is no cause for a warning. */
export const covered = ["supabase_vault"]

export const statements: ReadonlyArray<string> = [
  "create role anon",
  "create role authenticated",
  "create role service_role bypassrls",
  ...schemas.map((schema) => `create schema ${schema}`),
  `grant usage on schema public, auth, extensions, realtime, storage to ${clients}`,
  ...["tables", "sequences", "functions"].map(
    (kind) => `alter default privileges in schema public grant all on ${kind} to ${clients}`
  ),
  "create extension if not exists pgcrypto schema extensions",
  'create extension if not exists "uuid-ossp" schema extensions',
  "create extension if not exists pg_stat_statements schema extensions",
  "create publication supabase_realtime",

  `create table auth.users (instance_id uuid, id uuid primary key,
    ${all("varchar", "aud role email encrypted_password confirmation_token recovery_token email_change")}
    ${all("varchar", "email_change_token_new email_change_token_current phone_change_token reauthentication_token")}
    ${all("timestamptz", "email_confirmed_at invited_at confirmation_sent_at recovery_sent_at email_change_sent_at")}
    ${all("timestamptz", "last_sign_in_at created_at updated_at phone_confirmed_at phone_change_sent_at confirmed_at")}
    ${all("timestamptz", "banned_until reauthentication_sent_at deleted_at")}
    raw_app_meta_data jsonb, raw_user_meta_data jsonb, is_super_admin boolean, phone text unique, phone_change text,
    email_change_confirm_status smallint,
    is_sso_user boolean not null default false, is_anonymous boolean not null default false)`,
  "create unique index users_email_partial_key on auth.users (email) where not is_sso_user",
  `create table auth.identities (${id}, provider_id text, ${user}, identity_data jsonb not null,
    provider text not null, email text, last_sign_in_at timestamptz, ${stamps},
    constraint identities_provider_id_provider_unique unique (provider_id, provider))`,
  "create type auth.aal_level as enum ('aal1', 'aal2', 'aal3')",
  "create type auth.factor_type as enum ('totp', 'webauthn', 'phone')",
  "create type auth.factor_status as enum ('unverified', 'verified')",
  `create table auth.sessions (${id}, ${user}, factor_id uuid, aal auth.aal_level, not_after timestamptz,
    refreshed_at timestamp, user_agent text, ip inet, tag text, ${stamps})`,
  `create table auth.mfa_factors (${id}, ${user}, friendly_name text, factor_type auth.factor_type not null,
    status auth.factor_status not null, secret text, phone text, last_challenged_at timestamptz, ${stamps})`,
  `create table auth.refresh_tokens (id bigserial primary key, instance_id uuid, token varchar, user_id varchar,
    revoked boolean, parent varchar, session_id uuid, ${stamps})`,
  `create table auth.audit_log_entries (${id}, instance_id uuid, payload json, ip_address varchar, created_at timestamptz)`,
  sqlFunction("auth.jwt() returns jsonb", claims),
  sqlFunction("auth.uid() returns uuid", `${claim("sub")}::uuid`),
  sqlFunction("auth.role() returns text", claim("role")),
  sqlFunction("auth.email() returns text", claim("email")),

  `create table storage.buckets (id text primary key, name text not null constraint bname unique,
    owner uuid, owner_id text, type text,
    public boolean default false, avif_autodetection boolean default false, file_size_limit bigint,
    allowed_mime_types text[], ${stamps})`,
  `create table storage.objects (${id}, bucket_id text constraint "objects_bucketId_fkey" references storage.buckets,
    name text, owner uuid, owner_id text, version text,
    metadata jsonb, user_metadata jsonb, path_tokens text[] generated always as (string_to_array(name, '/')) stored,
    last_accessed_at timestamptz default now(), ${stamps}, constraint bucketid_objname unique (bucket_id, name))`,
  "alter table storage.buckets enable row level security",
  "alter table storage.objects enable row level security",
  `grant all on storage.buckets, storage.objects to ${clients}`,
  sqlFunction("storage.foldername(name text) returns text[]", "trim_array(string_to_array(name, '/'), 1)"),
  sqlFunction("storage.filename(name text) returns text", "substring(name from '[^/]*$')"),
  sqlFunction("storage.extension(name text) returns text", "substring(name from '[^/.]*$')"),

  `create table realtime.messages (${id}, topic text not null, extension text not null, payload jsonb, event text,
    private boolean default false, inserted_at timestamp default now(), updated_at timestamp default now())`,
  sqlFunction("realtime.topic() returns text", "nullif(current_setting('realtime.topic', true), '')"),
  sqlFunction("realtime.send(payload jsonb, event text, topic text, private boolean = true) returns void", ""),
  sqlFunction(
    `realtime.broadcast_changes(topic_name text, event_name text, operation text, table_name text, table_schema text,
      new anyelement, old anyelement, level text = 'ROW') returns void`,
    ""
  ),

  `create table vault.secrets (${id}, name text constraint secrets_name_idx unique,
    description text not null default '', secret text not null,
    key_id uuid, nonce bytea, ${stamps})`,
  "create view vault.decrypted_secrets as select *, secret as decrypted_secret from vault.secrets",
  `create function vault.create_secret(new_secret text, new_name text = null, new_description text = '', new_key_id uuid = null)
    returns uuid language sql as $$ ${marker}
    insert into vault.secrets (secret, name, description) values (new_secret, new_name, new_description) returning id $$`,
  `create function vault.update_secret(secret_id uuid, new_secret text = null, new_name text = null,
      new_description text = null, new_key_id uuid = null) returns void language sql as $$ ${marker}
    update vault.secrets set secret = coalesce(new_secret, secret), name = coalesce(new_name, name),
      description = coalesce(new_description, description) where id = secret_id $$`,

  `create function supabase_functions.http_request() returns trigger language plpgsql as $$ ${marker} begin return new; end $$`,
  "create table supabase_migrations.schema_migrations (version text primary key, statements text[], name text)"
]
