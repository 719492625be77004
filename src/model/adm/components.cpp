#include "model/adm/components.hpp"

namespace codigest::adm {

Component organic(std::string name, std::string meaning, const Elements& elements) {
  return {{{std::move(name), "g/L", std::move(meaning) + ", as COD"}}, 1, elements};
}

Component degradable(std::string name, std::string meaning, const Formula& formula) {
  Component solid = organic(std::move(name), std::move(meaning), formula.per_cod());
  solid.degradable_cod = 1;
  solid.degradable_solids = 1 / formula.cod_per_gram();
  return solid;
}

Component inorganic(std::string name, std::string meaning, const Elements& elements) {
  return {{{std::move(name), "mol/L", std::move(meaning)}}, 0, elements};
}

Component trace(Component component, double small) {
  component.state.small = small;
  return component;
}

Component gaseous(Component component) {
  component.in_liquid = false;
  return component;
}

std::vector<Component> shared_components() {
  std::vector<Component> all(shared_states);
  all[X_su] = organic("X_su", "sugar degraders");
  all[X_aa] = organic("X_aa", "amino-acid degraders");
  all[X_fa] = organic("X_fa", "long-chain-acid degraders");
  all[X_c4] = organic("X_c4", "valerate and butyrate degraders");
  all[X_pro] = organic("X_pro", "propionate degraders");
  all[X_ac] = organic("X_ac", "acetate degraders");
  all[X_h2] = organic("X_h2", "hydrogen degraders");
  all[S_su] = organic("S_su", "sugars", {.C = 0.0313});
  all[S_aa] = organic("S_aa", "amino acids");
  all[S_fa] = organic("S_fa", "long-chain fatty acids");
  all[S_va] = organic("S_va", "total valerate", {.C = 0.024});
  all[S_bu] = organic("S_bu", "total butyrate", {.C = 0.025});
  all[S_pro] = organic("S_pro", "total propionate", {.C = 0.0268});
  all[S_ac] = organic("S_ac", "total acetate", {.C = 0.0313});
  all[S_h2] = trace(organic("S_h2", "dissolved hydrogen"), 1e-6);
  all[S_ch4] = organic("S_ch4", "dissolved methane", {.C = 0.0156});
  all[S_i] = organic("S_i", "soluble inerts");
  all[X_c] = organic("X_c", "composites");
  all[X_li] = degradable("X_li", "lipids", lipid);
  all[X_i] = organic("X_i", "particulate inerts");
  all[S_ic] = inorganic("S_ic", "dissolved inorganic carbon", {.C = 1});
  all[S_in] = inorganic("S_in", "dissolved inorganic nitrogen", {.N = 1});
  all[S_cat] = inorganic("S_cat", "inert cations");
  all[S_an] = inorganic("S_an", "inert anions");
  all[G_h2] = gaseous(trace(organic("G_h2", "headspace hydrogen"), 1e-5));
  all[G_ch4] = gaseous(organic("G_ch4", "headspace methane", all[S_ch4].elements));
  all[G_co2] = gaseous(inorganic("G_co2", "headspace carbon dioxide", {.C = 1}));
  return all;
}

Process conversion(std::size_t source, Process products) {
  products.insert(products.begin(), {source, -1});
  return products;
}

}  // namespace codigest::adm
