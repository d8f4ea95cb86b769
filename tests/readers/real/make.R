# Make the files of RStan, posterior and rjags by running them. Run it in this folder.
suppressMessages({library(rstan); library(posterior); library(rjags)})
set.seed(0)
x <- rnorm(30, 5)
data <- list(N = 30, x = x, y = 1 + 0.5 * x + rnorm(30))
model <- stan_model(boost_lib = "/usr/include", model_code = "
  data { int N; vector[N] x; vector[N] y; }
  parameters { simplex[3] p; vector[2] beta; real<lower=0> noise; }
  model { y ~ normal(beta[1] + beta[2] * x, noise); p ~ dirichlet(rep_vector(5, 3)); }
  generated quantities { real product = beta[1] * beta[2]; }")

# A run with Stan's defaults, and the gain that a dense metric then really gives.
fit <- sampling(model, data, chains = 2, iter = 1400, warmup = 1000, seed = 1, refresh = 0,
                save_warmup = FALSE, sample_file = "stan.csv")
for (file in c("stan_1.csv", "stan_2.csv")) {
  lines <- readLines(file)
  first_draw <- grep("^# Adaptation terminated", lines)
  is_warm_up <- seq_along(lines) < first_draw & grepl("^-?[0-9]", lines)
  packed <- xzfile(paste0(file, ".xz"), "w")
  writeLines(lines[!is_warm_up], packed)
  close(packed)
  unlink(file)
}
gradients <- function(fit) sum(sapply(get_sampler_params(fit, FALSE), \(s) s[, "n_leapfrog__"]))
cost <- sapply(c("diag_e", "dense_e"), function(metric) {
  long <- sampling(model, data, iter = 11000, warmup = 1000, seed = 2, refresh = 0,
                   control = list(metric = metric))
  draws <- as.array(long)[, , c("p[1]", "p[2]", "beta[1]", "beta[2]", "noise")]
  squares <- function(v) ess_mean((v - mean(v))^2)
  gradients(long) * max(mean(1 / apply(draws, 3, ess_mean)), mean(1 / apply(draws, 3, squares)))
})

# The same short stretch of that run, in each of R's forms.
draws <- subset_draws(as_draws_array(fit), iteration = 1:40)
saveRDS(as.array(fit)[1:40, , ], "stan_array.rds", compress = "xz")
for (form in c("array", "df", "list", "matrix", "rvars")) {
  saveRDS(get(paste0("as_draws_", form))(draws), paste0("draws_", form, ".rds"), compress = "xz")
}
double_it <- compiler::cmpfun(function(v) 2 * v)
save(draws, double_it, file = "workspace.RData", compress = "xz")
short <- sampling(model, data, chains = 2, iter = 240, warmup = 200, seed = 1, refresh = 0)
saveRDS(rstan::extract(short), "stan_extract.rds", compress = "xz")
# A whole fit holds its compiled model, with the paths of the machine, so keep only its class.
saveRDS(new("stanfit"), "stanfit.rds", compress = "xz")

jags <- jags.model(textConnection("model {
    for (i in 1:N) { y[i] ~ dnorm(beta[1] + beta[2] * (x[i] - 5), precision) }
    for (k in 1:2) { beta[k] ~ dnorm(0, 0.01) }
    precision ~ dgamma(1, 1) }"), data, n.chains = 2, quiet = TRUE)
update(jags, 100, progress.bar = "none")
samples <- jags.samples(jags, c("beta", "precision"), 40, progress.bar = "none")
saveRDS(samples, "jags_samples.rds", compress = "xz")
chains <- coda.samples(jags, c("beta", "precision"), 40, progress.bar = "none")
saveRDS(chains, "jags_coda.rds", compress = "xz")

variables <- c("p[1]", "beta[1]", "beta[2]", "noise", "product")
facts <- c(
  stan = colMeans(as.matrix(fit))[variables],
  stan.gradients = gradients(fit),
  stan.gain = unname(cost[1] / cost[2]),
  draws = colMeans(as_draws_matrix(draws))[variables],
  draws.chain_2.beta = mean(draws[, 2, "beta[2]"]),
  extract = colMeans(as.matrix(short))[variables],
  samples.chain_2.beta = mean(samples$beta[2, , 2]),
  coda.chain_2.beta = mean(chains[[2]][, "beta[2]"])
)
writeLines(sprintf("%s %.10g", names(facts), facts), "expected-r.txt")
